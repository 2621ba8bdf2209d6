# Paths are relative to the unpacked Linux archive.
name: ccidscope
version: ${VERSION}
arch: ${ARCH}
section: devel
maintainer: The ccidscope authors
license: MIT
description: |
  protocol analyzer for smart-card readers
  Decodes CCID, GemCore and ISO 7816 traffic from USB captures, serial lines
  and driver logs, finds faults, and compares firmware versions.
suggests:
  - pcsc-tools
contents:
  - { src: ccidscope, dst: /usr/bin/ccidscope }
  - { src: docs/man/*.1, dst: /usr/share/man/man1/ }
  - { src: README.md, dst: /usr/share/doc/ccidscope/README.md }
  - { src: docs/*.md, dst: /usr/share/doc/ccidscope/docs/ }
  - { src: docs/images/*, dst: /usr/share/doc/ccidscope/docs/images/ }
  - { src: LICENSE, dst: /usr/share/doc/ccidscope/copyright }
  - { src: completions/ccidscope.bash, dst: /usr/share/bash-completion/completions/ccidscope }
  - { src: completions/ccidscope.zsh, dst: /usr/share/zsh/vendor-completions/_ccidscope }
  - { src: completions/ccidscope.fish, dst: /usr/share/fish/vendor_completions.d/ccidscope.fish }
