FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY requirements.lock ./
RUN python -m venv /opt/gsoccp \
    && /opt/gsoccp/bin/pip install --no-cache-dir --requirement requirements.lock
COPY pyproject.toml README.md LICENSE ./
COPY core core
COPY worker worker
COPY api api
RUN /opt/gsoccp/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/gsoccp /opt/gsoccp
ENV PATH=/opt/gsoccp/bin:$PATH \
    GSOCCP_CACHE_DIR=/var/cache/gsoccp \
    GSOCCP_DATA_DIR=/data
RUN useradd --uid 10001 --create-home gsoccp \
    && install --directory --owner gsoccp --group gsoccp /var/cache/gsoccp /data
USER 10001
# Kernels are cached per CPU model. On another model than the build's, the first start compiles them again.
RUN python -c "from gsoccp.warmup import warm_up; warm_up(print)"
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=90s \
    CMD ["python", "-c", "import os, urllib.request; urllib.request.urlopen('http://127.0.0.1:' + os.environ.get('GSOCCP_PORT', '8000') + '/health')"]
ENTRYPOINT ["gsoccp"]
CMD ["serve", "--host", "0.0.0.0"]
