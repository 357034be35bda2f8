FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    FCAM_DATA_DIR=/var/lib/fcam \
    FCAM_CACHE_DIR=/var/cache/fcam

# The source is mounted, not copied: the image holds only what was installed from it.
RUN --mount=type=bind,target=/source \
    --mount=type=cache,target=/root/.cache/pip \
    pip install -c /source/constraints.txt "/source[nwb]"

RUN useradd --system --uid 10001 --create-home fcam \
    && install -d -o fcam -g fcam "$FCAM_DATA_DIR" "$FCAM_CACHE_DIR"
USER fcam
WORKDIR /var/lib/fcam

# A worker on this kind of processor then starts without compiling.
RUN python -c "from fcam_engine.compilation import warm_up; warm_up('published')"

EXPOSE 8000
CMD ["fcam", "serve", "--host", "0.0.0.0", "--port", "8000"]
