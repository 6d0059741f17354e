# tests/system/test_container.py replays this file's steps, so it keeps to plain instructions.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /build
COPY requirements.txt ./
RUN python -m venv /opt/vv-pricer \
    && /opt/vv-pricer/bin/pip install --no-cache-dir --only-binary :all: -r requirements.txt
COPY pyproject.toml README.md ./
COPY app app
COPY vv_pricer vv_pricer
RUN /opt/vv-pricer/bin/pip install --no-cache-dir --no-deps . \
    && /opt/vv-pricer/bin/pip check \
    && /opt/vv-pricer/bin/pip uninstall --yes pip setuptools

FROM ${BASE}
# Left empty, there are kernels for each kind of processor, and Python picks one as it starts.
ARG KERNEL_CPU=
ENV PATH=/opt/vv-pricer/bin:${PATH} \
    NUMBA_CPU_NAME=${KERNEL_CPU} \
    NUMBA_CPU_FEATURES="" \
    PYTHONUNBUFFERED=1 \
    VV_CACHE_DIR=/opt/vv-pricer/kernels \
    VV_STORE_URL=sqlite:////data/calibrations.db
COPY --from=build /opt/vv-pricer /opt/vv-pricer
RUN python -m app.runtime.image_kernels ${KERNEL_CPU} \
    && echo "import app.runtime.processors as p; p.choose()" \
        > "$(python -c 'import site; print(site.getsitepackages()[0])')/vv-pricer-processor.pth" \
    && install -d -o 10001 -g 10001 /data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
# http.client, as urllib would send the probe to any proxy that the environment names.
HEALTHCHECK --interval=5s --timeout=4s --start-period=120s --retries=3 \
    CMD ["python", "-I", "-S", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=3); c.request('GET', '/health/ready'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["vv-pricer"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
