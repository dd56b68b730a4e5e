# From the top of the repository:
#   docker build -f deploy/Dockerfile --build-arg VERSION=v1.0.0 -t scorestream:v1.0.0 .
FROM --platform=$BUILDPLATFORM golang:1.26.8-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -ldflags "-s -w -X main.stamped=$VERSION" -o rootfs/scorestream ./cmd/scorestream
# TLS needs the public authorities, and a CSV on standard input is spooled in /tmp.
RUN mkdir -m 1777 rootfs/tmp && mkdir -p rootfs/etc/ssl/certs && cp /etc/ssl/certs/ca-certificates.crt rootfs/etc/ssl/certs/

FROM scratch
COPY --from=build /src/rootfs/ /
USER 65532:65532
ENV SCORESTREAM_LISTEN=:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["/scorestream", "healthcheck"]
ENTRYPOINT ["/scorestream"]
CMD ["run"]
