ARG BASE=python:3.11-slim-bookworm

# The libraries have a layer of their own, which a release with the same pins need not build or send again.
FROM ${BASE} AS libraries
ENV PATH=/opt/vv-pricer/bin:${PATH}
COPY requirements.txt /opt/vv-pricer/
# The numerical libraries ship their own test suites, which only their test tools import.
# Their other modules all stay, since they import each other late, on paths that are seldom taken.
RUN python -m venv /opt/vv-pricer \
    && cd /opt/vv-pricer \
    && bin/pip install --no-cache-dir --only-binary :all: -r requirements.txt \
    && bin/pip uninstall --yes pip setuptools \
    && cd lib/python3*/site-packages \
    && find llvmlite numba numpy scipy -type d -name tests -prune -exec rm -r {} +

# The package is installed under /package, so that the image can take it without pip or the sources.
FROM libraries AS package
RUN python -m ensurepip
WORKDIR /build
COPY pyproject.toml README.md ./
COPY app app
COPY vv_pricer vv_pricer
RUN python -m pip install --no-cache-dir --no-deps --root /package . \
    && PYTHONPATH="$(echo /package/opt/vv-pricer/lib/python3*/site-packages)" python -m pip check

FROM libraries
# Left empty, there are kernels for each kind of processor, and Python picks one as it starts.
ARG KERNEL_CPU=
ENV NUMBA_CPU_NAME=${KERNEL_CPU} \
    NUMBA_CPU_FEATURES="" \
    PYTHONUNBUFFERED=1 \
    VV_CACHE_DIR=/opt/vv-pricer/kernels \
    VV_STORE_URL=sqlite:////data/calibrations.db
COPY --from=package /package/opt/vv-pricer /opt/vv-pricer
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
