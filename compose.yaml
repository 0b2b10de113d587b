# Set DOCKER_GID as docs/operating.md says, which explains each setting. Then: docker compose up --detach --build
services:
  threadbox:
    image: threadbox
    build:
      context: .
      args:
        BASE: ${THREADBOX_BASE:-debian:trixie-slim}
    ports:
      - 127.0.0.1:8080:8080
    environment:
      # Every flag of `threadbox serve` can be set here: --memory is THREADBOX_MEMORY.
      - THREADBOX_API_KEY
      - THREADBOX_MODEL_URL
      - THREADBOX_MODEL_KEY
      - THREADBOX_MODEL
    extra_hosts:
      # For a model that is served on this machine.
      - host.docker.internal:host-gateway
    volumes:
      - data:/data
      # Sandboxes are containers beside this one. Whoever holds this socket is root on the engine's host.
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    group_add:
      # The socket's group as a container sees it, which is not the host's number under rootless Docker or Docker Desktop.
      - "${DOCKER_GID:-0}"
    init: true
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges
    restart: unless-stopped
    # Time to save every thread's variables.
    stop_grace_period: 2m

volumes:
  data:
