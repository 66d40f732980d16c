FROM python:3.13-slim

# proj-data brings BETA2007 and other national grids.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends proj-data \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home passpunkt

COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src && rm -rf /src

USER 10001
WORKDIR /home/passpunkt
ENV PASSPUNKT_HOST=0.0.0.0 PASSPUNKT_PORT=8000
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["python", "-c", \
    "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', os.environ['PASSPUNKT_PORT']); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
CMD ["passpunkt", "serve"]
