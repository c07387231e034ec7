# The plugin's dependencies have no wheels for a later Python.
FROM public.ecr.aws/lambda/python:3.11

# The plugin starts a JVM. Its version is left open, so that each build has the current security fixes.
# hadolint ignore=DL3033
RUN yum install -y java-17-amazon-corretto-headless && yum clean all

# Only /tmp is writable in Lambda.
ENV FLINK_LOG_DIR=/tmp

WORKDIR ${LAMBDA_TASK_ROOT}
COPY requirements.txt ./
RUN pip install --no-cache-dir --requirement requirements.txt
COPY *.py ./

CMD ["handler.handler"]
