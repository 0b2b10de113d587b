# Built by `threadbox image build`, which adds the wanted/ and host-settings/ folders to the context.
ARG BASE

FROM ${BASE} AS system
USER root
WORKDIR /
ARG APT
# Without Pattern-Only, apt-get takes an unknown name with a dot or a plus in it for a regular expression.
RUN if [ -n "$APT" ]; then \
      export PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive \
      && apt-get update \
      && apt-get install --yes --no-install-recommends -o APT::Cmd::Pattern-Only=true $APT \
      && apt-get clean \
      && rm -rf /var/lib/apt/lists/* \
      && find / -xdev -type f -perm /6000 -exec chmod a-s {} +; \
    fi

# The host's settings and the requirements, whose URLs may hold passwords, reach this stage only.
FROM system AS packages
COPY host-settings /host-settings
COPY wanted /wanted
# Only what pip changed is carried over: a copy of /opt/python would nearly double the image.
RUN find /opt/python -print0 | sort -z > /before \
 && . /host-settings/pip.sh \
 && env -u PIP_NO_INDEX GIT_SSL_CAINFO="$PIP_CERT" pip install --no-cache-dir --progress-bar off --prefer-binary \
      --root-user-action ignore --requirement /wanted/requirements.txt --constraint /wanted/constraints.txt \
 && mkdir -p /changed/opt/python \
 && find /opt/python ! -type d -cnewer /before -exec cp --archive --parents --target-directory /changed {} + \
 && find /opt/python -print0 | sort -z | comm -z -23 /before - > /removed

FROM system
COPY --from=packages /removed /removed
RUN xargs --null rm -rf /removed < /removed
COPY --from=packages /changed/opt/python /opt/python
ARG APT
# New fonts and a new matplotlib each need a new font cache. The last import fails if a package broke the agent.
RUN rm -rf /opt/matplotlib \
 && MPLCONFIGDIR=/opt/matplotlib python -c "import matplotlib.pyplot" \
 && chmod -R a+rX /opt/matplotlib \
 && python -m threadbox_agent.manifest $APT \
 && python -I -c "import threadbox_agent.supervisor.serve, threadbox_agent.worker.serve"
USER 1000:1000
WORKDIR /mnt/data
