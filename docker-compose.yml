# Written by `backhoe compose`. Start it with `docker compose up --wait`; docs/deployment.md says more.

x-confined: &confined
  image: ${BACKHOE_IMAGE:-backhoe-wdm:0.2.0}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 3s

x-often: &often {interval: 5s, timeout: 10s, retries: 3, start_period: 10m}

x-role: &role
  <<: *confined
  tmpfs: ["/tmp:mode=1777"]
  environment: &variables
    BACKHOE_LOGINS: /logins/logins.json
    BACKHOE_READY_FILE: /tmp/ready
    BACKHOE_LOG_JSON: ${BACKHOE_LOG_JSON:-false}
  depends_on:
    logins: {condition: service_completed_successfully}
  healthcheck: {<<: *often, test: [CMD, test, -e, /tmp/ready]}

services:
  # Makes the passwords at first start, gives each container its own, puts yours in .backhoe/, and exits.
  logins:
    <<: *confined
    build:
      context: "."
      args: {BASE: "${BACKHOE_BASE:-python:3.12-slim}"}
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    entrypoint: [python, -m, backhoe.deploy.logins_service]
    command:
      - "lab"
      - "${BACKHOE_PORT:-1883}"
      - "${BACKHOE_DASHBOARD_PORT:-8080}"
      - "node-london=London"
      - "node-paris=Paris"
      - "node-brussels=Brussels"
      - "node-amsterdam=Amsterdam"
      - "node-luxembourg=Luxembourg"
      - "node-zurich=Zurich"
      - "node-milan=Milan"
      - "node-copenhagen=Copenhagen"
      - "node-berlin=Berlin"
      - "node-prague=Prague"
      - "node-vienna=Vienna"
    volumes:
      - .:/project:ro  # only to see who owns it
      - ./.backhoe:/host/.backhoe
      - logins:/volumes/logins
      - broker:/volumes/broker
      - controller:/volumes/controller
      - plant:/volumes/plant
      - node-london:/volumes/node-london
      - node-paris:/volumes/node-paris
      - node-brussels:/volumes/node-brussels
      - node-amsterdam:/volumes/node-amsterdam
      - node-luxembourg:/volumes/node-luxembourg
      - node-zurich:/volumes/node-zurich
      - node-milan:/volumes/node-milan
      - node-copenhagen:/volumes/node-copenhagen
      - node-berlin:/volumes/node-berlin
      - node-prague:/volumes/node-prague
      - node-vienna:/volumes/node-vienna
      - dashboard:/volumes/dashboard
    tmpfs: [/volumes]

  broker:
    <<: *role
    entrypoint: [mosquitto, -c, /logins/mosquitto.conf]
    volumes: ["broker:/logins"]
    ports: ["127.0.0.1:${BACKHOE_PORT:-1883}:1883"]
    ulimits: {nofile: 1024}
    healthcheck: {<<: *often, test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/1883"]}

  controller:
    <<: *role
    command: ["controller", "cost239"]
    volumes: ["controller:/logins:ro"]

  plant:
    <<: *role
    command: ["plant"]
    volumes: ["plant:/logins:ro"]

  node-london:
    <<: *role
    command: ["node", "London"]
    volumes: ["node-london:/logins:ro"]

  node-paris:
    <<: *role
    command: ["node", "Paris"]
    volumes: ["node-paris:/logins:ro"]

  node-brussels:
    <<: *role
    command: ["node", "Brussels"]
    volumes: ["node-brussels:/logins:ro"]

  node-amsterdam:
    <<: *role
    command: ["node", "Amsterdam"]
    volumes: ["node-amsterdam:/logins:ro"]

  node-luxembourg:
    <<: *role
    command: ["node", "Luxembourg"]
    volumes: ["node-luxembourg:/logins:ro"]

  node-zurich:
    <<: *role
    command: ["node", "Zurich"]
    volumes: ["node-zurich:/logins:ro"]

  node-milan:
    <<: *role
    command: ["node", "Milan"]
    volumes: ["node-milan:/logins:ro"]

  node-copenhagen:
    <<: *role
    command: ["node", "Copenhagen"]
    volumes: ["node-copenhagen:/logins:ro"]

  node-berlin:
    <<: *role
    command: ["node", "Berlin"]
    volumes: ["node-berlin:/logins:ro"]

  node-prague:
    <<: *role
    command: ["node", "Prague"]
    volumes: ["node-prague:/logins:ro"]

  node-vienna:
    <<: *role
    command: ["node", "Vienna"]
    volumes: ["node-vienna:/logins:ro"]

  dashboard:
    <<: *role
    command: ["dashboard", "--host", "0.0.0.0", "--port", "8080", "--token-file", "/logins/dashboard.token"]
    volumes: ["dashboard:/logins:ro"]
    ports: ["127.0.0.1:${BACKHOE_DASHBOARD_PORT:-8080}:8080"]
    environment: {<<: *variables, BACKHOE_DASHBOARD_HOSTS: "${BACKHOE_DASHBOARD_HOSTS:-}"}
    healthcheck: {<<: *often, test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/8080"]}

volumes:
  logins:
  broker:
  controller:
  plant:
  node-london:
  node-paris:
  node-brussels:
  node-amsterdam:
  node-luxembourg:
  node-zurich:
  node-milan:
  node-copenhagen:
  node-berlin:
  node-prague:
  node-vienna:
  dashboard:
