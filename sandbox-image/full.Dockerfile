# The stages that `--image full` puts before the last one of Dockerfile.

# As in Dockerfile, the host's settings reach only stages that the image takes files from.
FROM standard AS full-packages
COPY host-settings /host-settings
COPY full-requirements.txt /
RUN . /host-settings/pip.sh \
 && pip install --no-cache-dir --progress-bar off --root-user-action ignore --only-binary :all: --no-deps \
      --prefix /added --no-warn-script-location --require-hashes --requirement /full-requirements.txt

FROM standard AS nltk-data
COPY host-settings /host-settings
COPY fetch_nltk_data.py nltk-requirements.txt /
RUN . /host-settings/pip.sh \
 && pip install --no-cache-dir --progress-bar off --root-user-action ignore --only-binary :all: --no-deps \
      --require-hashes --requirement /nltk-requirements.txt \
 && SSL_CERT_FILE=/host-settings/ca.pem python /fetch_nltk_data.py /nltk_data

FROM standard AS full
# Chromium draws Plotly's static images.
RUN apt-get update \
 && PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      --option Dpkg::Options::=--force-unsafe-io \
      libreoffice-calc-nogui libreoffice-draw-nogui libreoffice-impress-nogui libreoffice-writer-nogui \
      chromium-headless-shell ffmpeg graphviz pandoc tesseract-ocr \
      $(printf 'tesseract-ocr-%s ' ara chi-sim chi-tra deu fra hin ita jpn kor nld por rus spa) \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/* \
 && find / -xdev -type f -perm /6000 -exec chmod a-s {} +
COPY --from=full-packages /added /opt/python
COPY --from=nltk-data /nltk_data /opt/python/nltk_data
ENV BROWSER_PATH=/usr/bin/chromium-headless-shell
# The briefing names these.
RUN fc-cache --system-only --force \
 && echo '{"apt": ["ffmpeg", "graphviz", "libreoffice", "pandoc", "tesseract-ocr"]}' > /opt/manifest.json
# LibreOffice's launcher follows its links with `ls -l`, which Debian 12's gVisor fails.
RUN for name in soffice libreoffice; do \
      rm /usr/bin/$name \
      && printf '#!/bin/sh\nexec /usr/lib/libreoffice/program/soffice "$@"\n' > /usr/bin/$name \
      && chmod a+rx /usr/bin/$name || exit; \
    done

