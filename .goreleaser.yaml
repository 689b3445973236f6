# goreleaser release --snapshot --clean   builds everything into dist/, and publishes nothing.
version: 2
project_name: dense

before:
  hooks:
    - go run -tags manual ./cmd/dense manual packaging/generated

builds:
  - main: ./cmd/dense
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    # dense --version prints the tag or commit that Go records.
    flags: [-trimpath, -buildvcs=true]
    ldflags: [-s -w]
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - formats: [tar.gz]
    format_overrides:
      - { goos: windows, formats: [zip] }
    files:
      - LICENSE
      - README.md
      - { src: packaging/generated/completions/*, dst: completions }
      - { src: packaging/generated/man/*, dst: man }

checksum:
  name_template: checksums.txt

git:
  ignore_tags: ["middleware/caddy/*"]

nfpms:
  - formats: [deb]
    file_name_template: "{{ .ConventionalFileName }}"
    maintainer: '{{ envOrDefault "DEB_MAINTAINER" "the dense project" }}'
    homepage: https://github.com/densehttp/dense
    license: MIT
    section: httpd
    description: |-
      HTTP compression that learns each visitor's pages
      A reverse proxy that compresses a site's responses against what each
      visitor has already received, and with brotli, zstd or gzip otherwise.
    recommends: [ca-certificates]
    contents:
      - { src: packaging/dense.service, dst: /usr/lib/systemd/system/dense.service }
      - { src: packaging/dense.default, dst: /etc/default/dense, type: config|noreplace, file_info: { mode: 0600 } }
      - { src: packaging/generated/man/*, dst: /usr/share/man/man1 }
      - { src: packaging/generated/completions/dense.bash, dst: /usr/share/bash-completion/completions/dense }
      - { src: packaging/generated/completions/dense.zsh, dst: /usr/share/zsh/vendor-completions/_dense }
      - { src: packaging/generated/completions/dense.fish, dst: /usr/share/fish/vendor_completions.d/dense.fish }
      - { src: LICENSE, dst: /usr/share/doc/dense/copyright }
    scripts:
      postinstall: packaging/postinst
      preremove: packaging/prerm
      postremove: packaging/postrm

release:
  github: { owner: densehttp, name: dense }
