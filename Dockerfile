FROM python:3.11-slim-bookworm AS build
WORKDIR /build
COPY pyproject.toml constraints.txt README.md ./
COPY core core
COPY service service
RUN python -m venv /opt/fractile \
    && /opt/fractile/bin/pip wheel --no-cache-dir --no-deps --wheel-dir dist . \
    && /opt/fractile/bin/pip install --no-cache-dir -c constraints.txt "$(echo dist/*.whl)[grids,parquet]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home fractile && install -d -o fractile -m 700 /data
COPY --from=build /opt/fractile /opt/fractile
ENV PATH=/opt/fractile/bin:$PATH FRACTILE_DATA_DIR=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["fractile"]
# This needs FRACTILE_API_KEYS, or FRACTILE_OPEN_ACCESS=true for a port that is published on loopback.
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
