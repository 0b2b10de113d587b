# Built by `threadbox setup`, which adds the host-settings/ folder to the context.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS system
# Noto has the better glyphs. WenQuanYi is TrueType, which reportlab needs. Symbola's emoji are outlines, which
# matplotlib needs.
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      python3 python3-venv ca-certificates tzdata procps file unzip zip xz-utils bzip2 \
      7zip bc jq librsvg2-bin poppler-utils ripgrep sqlite3 \
      fontconfig fonts-crosextra-carlito fonts-dejavu-core fonts-liberation fonts-noto-cjk fonts-noto-color-emoji \
      fonts-noto-core fonts-symbola fonts-wqy-microhei \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 1000 --no-create-home --home-dir /tmp --shell /bin/bash sandbox \
 && mkdir -p /mnt/data \
 && find / -xdev -type f -perm /6000 -exec chmod a-s {} +

# The host's package index and certificates reach this stage only, so the image holds none of them.
FROM system AS packages
COPY host-settings /host-settings
COPY requirements.txt /
# odfpy has no wheel. Debian's setuptools builds it, so that nothing without a hash is fetched.
RUN python3 -m venv /opt/python \
 && python3 -m zipfile --extract /usr/share/python-wheels/setuptools-*.whl /setuptools \
 && . /host-settings/pip.sh \
 && PYTHONPATH=/setuptools /opt/python/bin/pip install --no-cache-dir --progress-bar off --only-binary :all: \
      --no-binary odfpy --no-build-isolation --no-deps --require-hashes --requirement /requirements.txt

# All of Debian's locales take 250 MB. Each of these is UTF-8, whether or not its name says so.
FROM system AS locales
WORKDIR /locales
RUN apt-get update \
 && apt-get download locales-all \
 && dpkg --extract locales-all_*.deb . \
 && for name in ar_AE ar_EG ar_SA bg_BG bn_BD bn_IN ca_ES cs_CZ da_DK de_AT de_CH de_DE el_GR en_AU en_CA en_GB en_IE \
      en_IN en_NZ en_PH en_SG en_US en_ZA es_AR es_CL es_CO es_ES es_MX es_PE es_US fa_IR fi_FI fr_BE fr_CA fr_CH fr_FR \
      he_IL hi_IN hr_HR hu_HU id_ID it_IT ja_JP ko_KR ms_MY nb_NO nl_BE nl_NL pl_PL pt_BR pt_PT ro_RO ru_RU sk_SK sv_SE \
      ta_IN th_TH tr_TR uk_UA ur_PK vi_VN zh_CN zh_HK zh_TW; do \
      from=usr/lib/locale/$name; \
      if [ -d $from.utf8 ]; then from=$from.utf8; fi; \
      cp -rL $from $name && cp -rL $from $name.utf8 && localedef --add-to-archive --replace $name.utf8 $name || exit; \
    done

FROM system AS standard
COPY --from=packages /opt/python /opt/python
COPY --from=locales /usr/lib/locale/locale-archive /usr/lib/locale/
ENV PATH=/opt/python/bin:/usr/local/bin:/usr/bin:/bin LANG=C.UTF-8
# The root is read-only at run time, so bytecode and the font cache are made here.
RUN python -m compileall -q /usr/lib/python3.13 \
 && MPLBACKEND=agg MPLCONFIGDIR=/opt/matplotlib python -c "import matplotlib.pyplot" \
 && chmod -R a+rX /opt/matplotlib

FROM standard
COPY threadbox_agent /opt/python/lib/python3.13/site-packages/threadbox_agent
RUN python -m compileall -q /opt/python/lib/python3.13/site-packages/threadbox_agent \
 && python -m threadbox_agent.manifest
# With one hash seed, sets of text have the same order in a thread's next sandbox.
ENV PYTHONHASHSEED=0 HOME=/tmp MPLBACKEND=agg MPLCONFIGDIR=/tmp/.matplotlib PLOTLY_RENDERER=plotly_mimetype \
    PYTHONUNBUFFERED=1 PYTHONDONTWRITEBYTECODE=1 PIP_NO_INDEX=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PAGER=cat
USER 1000:1000
WORKDIR /mnt/data
CMD ["python", "-I", "-m", "threadbox_agent.supervisor"]
