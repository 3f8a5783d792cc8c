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
# The kernels are root's, so that any user id may load them and none can change them. They suit the build's CPU model:
# on another, the first start compiles its own. /data is open to group 0, which a user id without an account gets.
RUN python -c "from gsoccp.warmup import warm_up; warm_up(print)" \
    && chmod -R a+rX /var/cache/gsoccp \
    && useradd --uid 10001 --create-home gsoccp \
    && install --directory --owner gsoccp --group 0 --mode 770 /data
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=90s CMD ["python", "-m", "gsoccp_api.healthcheck"]
ENTRYPOINT ["gsoccp"]
CMD ["serve", "--host", "0.0.0.0"]
