# The service. Sandboxes have an image of their own (sandbox-image/), which the service builds at its first start.
# BASE is any Debian 13 image. One that has no Node.js gets Debian's.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS system
RUN if ! command -v node; then \
      apt-get update \
      && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends nodejs ca-certificates \
      && apt-get clean \
      && rm -rf /var/lib/apt/lists/*; \
    fi

FROM system AS tools
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      g++ make python3 $(command -v npm > /dev/null || echo npm libnode-dev)

# The optional host-settings/npmrc and host-settings/ca.pem reach this stage and the next, and never the image.
FROM tools AS dependencies
# The pattern lets the folder be missing, provided that something else is copied too.
COPY .dockerignore host-setting[s] /host-settings/
RUN touch /host-settings/npmrc /host-settings/ca.pem
ENV NPM_CONFIG_USERCONFIG=/host-settings/npmrc NODE_EXTRA_CA_CERTS=/host-settings/ca.pem \
    NPM_CONFIG_AUDIT=false NPM_CONFIG_FUND=false NPM_CONFIG_UPDATE_NOTIFIER=false
WORKDIR /app
COPY package.json package-lock.json ./
# SQLite's binding is compiled against this very Node.js: the prebuilt one is not made for Debian's.
ARG CFLAGS
ARG CXXFLAGS
RUN npm ci --omit=dev --ignore-scripts \
 && cd node_modules/better-sqlite3 \
 && npm run build-release -- --jobs=max --nodedir="$(dirname "$(dirname "$(command -v node)")")" \
 && rm -r deps \
 && find build -type f ! -path build/Release/better_sqlite3.node -delete

FROM dependencies AS build
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY src src
RUN npm run build && chmod +x dist/cli/main.js

FROM system
RUN groupadd --gid 10001 threadbox \
 && useradd --uid 10001 --gid threadbox --create-home threadbox \
 && install --directory --owner threadbox --group threadbox --mode 0700 /data \
 && ln -s /app/dist/cli/main.js /usr/local/bin/threadbox
COPY --from=dependencies /app/node_modules /app/node_modules
COPY package.json LICENSE /app/
COPY sandbox-image /app/sandbox-image
COPY --from=build /app/dist /app/dist
ENV NODE_ENV=production THREADBOX_HOST=0.0.0.0 THREADBOX_PORT=8080 THREADBOX_DATA_DIR=/data
USER 10001:10001
VOLUME /data
EXPOSE 8080
# The first start on an engine builds the sandbox image, which takes minutes.
HEALTHCHECK --interval=10s --timeout=15s --start-period=15m \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.THREADBOX_PORT}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["threadbox"]
CMD ["serve"]
