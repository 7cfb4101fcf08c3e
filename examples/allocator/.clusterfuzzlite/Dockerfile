FROM gcr.io/oss-fuzz-base/base-builder:v1
COPY . $SRC/arena
COPY .clusterfuzzlite/build.sh $SRC/build.sh
WORKDIR $SRC/arena
