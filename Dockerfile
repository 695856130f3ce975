# One image for the broker and every role. BASE is any Debian image with Python 3.11 or later, and pip.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build
COPY . /source
# If the context has a folder wheels/, everything comes from there and the build needs no network.
# No role draws a chart or starts the embedded broker, so those libraries are taken out again.
RUN if [ -d /source/wheels ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/source/wheels; fi \
    && python3 -m venv --without-pip /opt/backhoe \
    && python3 -m pip --python /opt/backhoe/bin/python install --quiet --no-cache-dir --no-compile /source \
    && python3 -m pip --python /opt/backhoe/bin/python uninstall --quiet --yes \
        matplotlib contourpy fonttools kiwisolver pillow amqtt \
    && cd /opt/backhoe/lib/python3*/site-packages \
    && find networkx numpy pandas -type d -name tests -prune -exec rm -r {} + \
    && /opt/backhoe/bin/python -m compileall -q -j 0 .

FROM ${BASE}
RUN if ! command -v mosquitto; then \
        apt-get update && apt-get install --yes --no-install-recommends mosquitto && rm -r /var/lib/apt/lists/*; \
    fi \
    && groupadd --gid 10001 backhoe && useradd --uid 10001 --gid backhoe --no-log-init backhoe
COPY --from=build /opt/backhoe /opt/backhoe
ENV PATH=/opt/backhoe/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["backhoe"]
