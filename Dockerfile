# Untested: this file has not been built with a container engine.
#
#   docker build -t dense .
#   docker run -p 8080:8080 dense proxy http://app:3000

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /dense ./cmd/dense

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /dense /dense
USER 65534:65534
ENV DENSE_LISTEN=:8080
EXPOSE 8080
ENTRYPOINT ["/dense"]
