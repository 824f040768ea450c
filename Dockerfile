FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY core core
COPY migrations migrations
COPY app app
RUN python -m venv /opt/kroncast \
    && /opt/kroncast/bin/pip install --no-cache-dir -c constraints.txt '.[netcdf]'

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home kroncast && install -d -o kroncast /data
COPY --from=build /opt/kroncast /opt/kroncast
ENV PATH=/opt/kroncast/bin:$PATH NUMBA_CACHE_DIR=/home/kroncast/numba
USER 10001
# Where the SQLite file lies unless KRONCAST_DATABASE_URL names another database.
WORKDIR /data
# Compiles the kernels now. On another kind of processor, a worker compiles them as it starts.
RUN python -c "import core; core.warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["kroncast"]
CMD ["serve", "--host", "0.0.0.0"]
