# Built by `threadbox setup`, which adds the host-settings/ folder to the context.
ARG BASE=debian:trixie-slim
ARG EDITION=standard

FROM ${BASE} AS system
# Noto has the better glyphs. WenQuanYi is TrueType, which reportlab needs. Symbola's emoji are outlines, which
# matplotlib needs. Without its data and URW's fonts, poppler leaves blank the East Asian text and symbols whose fonts
# a PDF does not embed.
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      python3 python3-venv ca-certificates tzdata procps file unzip zip xz-utils bzip2 \
      7zip bc jq librsvg2-bin poppler-data poppler-utils ripgrep sqlite3 \
      fontconfig fonts-crosextra-carlito fonts-dejavu-core fonts-liberation fonts-noto-cjk fonts-noto-color-emoji \
      fonts-noto-core fonts-symbola fonts-urw-base35 fonts-wqy-microhei \
 && apt-get clean \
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
# Code asks Pillow, reportlab and wordcloud for Windows' font files by name. Each name gets the nearest free font.
WORKDIR /usr/share/fonts/truetype/msttcorefonts
RUN link() { font=$1; shift; test -f ../$font && for name; do ln -s ../$font $name; done; } \
 && family() { link $1-Regular.ttf $2.ttf $6.ttf && link $1-Bold.ttf $3.ttf $6_Bold.ttf \
      && link $1-Italic.ttf $4.ttf $6_Italic.ttf && link $1-BoldItalic.ttf $5.ttf $6_Bold_Italic.ttf; } \
 && family liberation/LiberationSans arial arialbd ariali arialbi Arial \
 && family liberation/LiberationSerif times timesbd timesi timesbi Times_New_Roman \
 && family liberation/LiberationMono cour courbd couri courbi Courier_New \
 && family crosextra/Carlito calibri calibrib calibrii calibriz Calibri \
 && link liberation/LiberationSans-Regular.ttf Helvetica.ttf Helvetica.ttc \
 && link liberation/LiberationSans-Bold.ttf Arial-Bold.ttf \
 && link dejavu/DejaVuSans.ttf verdana.ttf Verdana.ttf tahoma.ttf \
 && link wqy/wqy-microhei.ttc simhei.ttf SimHei.ttf simsun.ttc msyh.ttc msyh.ttf
WORKDIR /
# Symbola's glyphs all have the same empty name, so matplotlib's PDFs would show one emoji for every other.
RUN python -c "import sys, fontTools.ttLib; font = fontTools.ttLib.TTFont(sys.argv[1]); \
font['post'].formatType = 3; font.save(sys.argv[1])" /usr/share/fonts/truetype/ancient-scripts/Symbola_hint.ttf
# A layer rounds its folders' times, which outdates a cache that was made in the same one.
RUN fc-cache --system-only --force

# The stages of full.Dockerfile go in here, so that a change to the agent rebuilds none of them.
FROM ${EDITION}
COPY threadbox_agent /opt/python/lib/python3.13/site-packages/threadbox_agent
RUN cd /opt/python/lib/python3.13/site-packages \
 && ln -s threadbox_agent/ace_tools.py ace_tools.py \
 && ln -s threadbox_agent/ace_tools.py caas_jupyter_tools.py \
 && python -m compileall -q threadbox_agent \
 && python -m threadbox_agent.manifest
# With one hash seed, sets of text have the same order in a thread's next sandbox.
ENV PYTHONHASHSEED=0 HOME=/tmp MPLBACKEND=agg MPLCONFIGDIR=/tmp/.matplotlib PLOTLY_RENDERER=plotly_mimetype \
    PYTHONUNBUFFERED=1 PYTHONDONTWRITEBYTECODE=1 PIP_NO_INDEX=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PAGER=cat
USER 1000:1000
WORKDIR /mnt/data
CMD ["python", "-I", "-m", "threadbox_agent.supervisor"]
