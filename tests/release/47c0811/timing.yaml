format: 1
detect_ms: 1
switch_ms: 7
extra_switch_ms: 0.5
setup: pipelined
control_network: in-fibre
controller_at: Luzern
