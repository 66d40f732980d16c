# The kernels are compiled here, so that the image needs no compiler.
FROM python:3.13-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
COPY . /src
RUN python -m venv /opt/passpunkt \
    && /opt/passpunkt/bin/pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && /opt/passpunkt/bin/passpunkt --version | grep -q compiled

FROM python:3.13-slim

# proj-data brings BETA2007 and other national grids.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends proj-data \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home passpunkt

COPY --from=build /opt/passpunkt /opt/passpunkt

USER 10001
WORKDIR /home/passpunkt
ENV PATH=/opt/passpunkt/bin:$PATH PASSPUNKT_HOST=0.0.0.0 PASSPUNKT_PORT=8000
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["python", "-c", \
    "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', os.environ['PASSPUNKT_PORT']); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
CMD ["passpunkt", "serve"]
