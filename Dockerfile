# The full image has a C compiler, which ObsPy needs on ARM, where it has no wheel.
FROM python:3.12-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY migrations migrations
COPY monitor monitor
RUN python -m venv /opt/venv && /opt/venv/bin/pip install --quiet --no-cache-dir .

FROM python:3.12-slim-bookworm
RUN useradd --uid 10001 --home-dir /data --create-home foreshock
COPY --from=build /opt/venv /opt/venv
ENV PATH="/opt/venv/bin:$PATH" FORESHOCK_LISTEN=0.0.0.0:9810
# The caches are in the volume, so the rest of the container can be read-only.
ENV MPLCONFIGDIR=/data/.cache/matplotlib NUMBA_CACHE_DIR=/data/.cache/numba
USER 10001
# The configuration and the SQLite file are looked for here.
WORKDIR /data
VOLUME /data
EXPOSE 9810
# /healthz and not /readyz: a restart would not mend a provider's outage.
HEALTHCHECK --interval=30s --start-period=30s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:9810', timeout=5); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["foreshock"]
CMD ["run"]
