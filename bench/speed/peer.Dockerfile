# The sandbox image with a Jupyter server added, so that both sides have the same Python and libraries.
ARG BASE
FROM ${BASE} AS packages
USER root
COPY host-settings /host-settings
RUN . /host-settings/pip.sh && PIP_NO_INDEX=0 pip install --no-cache-dir --progress-bar off jupyter-server ipykernel

FROM ${BASE}
COPY --from=packages /opt/python /opt/python
ENV MPLBACKEND=module://matplotlib_inline.backend_inline
