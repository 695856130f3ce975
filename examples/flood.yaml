format: 1
name: A disaster in the Channel, which misses every city
network: cost239
scheme: restoration
check: true
steps:
  - cut: disc:1.4,50.7,80
    expect: {down: [London-Brussels, London-Paris], lost: 0}
  - repair: all
    expect: {lost: 0}
