# Built by `threadbox setup`, which adds the host-settings/ folder to the context.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS system
# Noto has the better glyphs; WenQuanYi is TrueType, which reportlab needs.
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      python3 python3-venv ca-certificates tzdata procps file unzip zip xz-utils bzip2 \
      fonts-dejavu-core fonts-liberation fonts-noto-cjk fonts-wqy-microhei \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 1000 --no-create-home --home-dir /tmp --shell /bin/bash sandbox \
 && mkdir -p /mnt/data \
 && find / -xdev -type f -perm /6000 -exec chmod a-s {} +

# The host's package index and certificates reach this stage only, so the image holds none of them.
FROM system AS packages
COPY host-settings /host-settings
COPY requirements.txt /
RUN python3 -m venv /opt/python \
 && . /host-settings/pip.sh \
 && /opt/python/bin/pip install --no-cache-dir --progress-bar off --only-binary :all: \
      --require-hashes --requirement /requirements.txt

FROM system
COPY --from=packages /opt/python /opt/python
ENV PATH=/opt/python/bin:/usr/local/bin:/usr/bin:/bin LANG=C.UTF-8
# The root is read-only at run time, so bytecode and the font cache are made here.
RUN python -m compileall -q /usr/lib/python3.13 \
 && MPLBACKEND=agg MPLCONFIGDIR=/opt/matplotlib python -c "import matplotlib.pyplot" \
 && chmod -R a+rX /opt/matplotlib
COPY threadbox_agent /opt/python/lib/python3.13/site-packages/threadbox_agent
RUN python -m compileall -q /opt/python/lib/python3.13/site-packages/threadbox_agent \
 && python -m threadbox_agent.manifest
# With one hash seed, sets of text have the same order in a thread's next sandbox.
ENV PYTHONHASHSEED=0 HOME=/tmp MPLBACKEND=agg MPLCONFIGDIR=/tmp/.matplotlib PLOTLY_RENDERER=plotly_mimetype \
    PYTHONUNBUFFERED=1 PYTHONDONTWRITEBYTECODE=1 PIP_NO_INDEX=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PAGER=cat
USER 1000:1000
WORKDIR /mnt/data
CMD ["python", "-I", "-m", "threadbox_agent.supervisor"]
