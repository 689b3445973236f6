version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        # A failed write to a client shows up in its connection; there is nobody to tell.
        - (net/http.ResponseWriter).Write
        - (*math/rand/v2.ChaCha8).Read # never fails
    errorlint:
      comparison: false # io.EOF and friends are compared by identity on purpose
    gocritic:
      disabled-checks:
        - unslice # the model's tables are slices natively, and arrays in the browser
        - mapKey # tests of parsers have keys with stray spaces
    nolintlint:
      allow-unused: true
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments: [{ allowTypesBefore: "*testing.T,testing.TB" }]
        - name: error-return
        - name: error-strings
        - name: exported
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: var-declaration
        - name: var-naming
    staticcheck:
      checks: [all, -QF*, -ST1000, -ST1003, -ST1016, -ST1020, -ST1021, -ST1022] # no quick fixes, nor what revive covers
  exclusions:
    presets:
      - std-error-handling # Close, Flush, Print and Remove
    rules:
      # Tests move bytes and then check what arrived.
      - path: _test\.go
        linters: [errcheck]
        text: "(Write|WriteString|Copy|CopyN|ReadFrom|Serve|CloseNow)` is not checked"

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
