# From the top of the repository: docker build --file deploy/Dockerfile --tag slabwatch:0.2.0 .
# The full image has the C compiler that the engine is compiled with.
FROM python:3.11.14-bookworm AS build
COPY . /source
RUN python -m venv /opt/slabwatch \
    && /opt/slabwatch/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && /opt/slabwatch/bin/python -c "import slabwatch.engine; assert slabwatch.engine.IS_COMPILED"

FROM python:3.11.14-slim-bookworm
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin slabwatch \
    && install --directory --owner slabwatch --group slabwatch /data /inbox /run/slabwatch
COPY --from=build /opt/slabwatch /opt/slabwatch
ENV PATH=/opt/slabwatch/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
ENTRYPOINT ["slabwatch"]
CMD ["--help"]
