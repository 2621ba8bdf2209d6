// Release builds the archives for Linux, macOS and Windows, the Debian packages, and their
// checksums. Run it from the root of the repository, with the version as its argument.
package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// nfpm builds the Debian packages on any system. It is run by version, which keeps its dependencies out of go.mod.
const nfpm = "github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0"

func main() {
	out := flag.String("o", "dist", "the directory for the results")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: go run ./internal/cmd/release [-o DIR] VERSION")
	}
	if err := release(strings.TrimPrefix(flag.Arg(0), "v"), *out); err != nil {
		log.Fatal(err)
	}
}

func release(version, out string) error {
	stage, err := os.MkdirTemp("", "ccidscope-release")
	if err != nil {
		return err
	}
	defer os.RemoveAll(stage)
	if out, err = filepath.Abs(out); err != nil {
		return err
	}
	common := filepath.Join(stage, "common")
	if err := errors.Join(os.MkdirAll(out, 0o755), stageCommon(common)); err != nil {
		return err
	}
	var results []string
	for _, system := range []string{"linux", "darwin", "windows"} {
		for _, arch := range []string{"amd64", "arm64"} {
			made, err := target{version, system, arch}.build(common, stage, out)
			if err != nil {
				return err
			}
			results = append(results, made...)
		}
	}
	return writeChecksums(results, filepath.Join(out, "SHA256SUMS"))
}

// stageCommon gathers what every archive holds besides the program.
func stageCommon(dir string) error {
	err := errors.Join(os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("docs")), os.Mkdir(filepath.Join(dir, "completions"), 0o755))
	for _, name := range []string{"README.md", "LICENSE"} {
		text, readErr := os.ReadFile(name)
		err = errors.Join(err, readErr, os.WriteFile(filepath.Join(dir, name), text, 0o644))
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		script, runErr := goCommand(nil, "run", "./cmd/ccidscope", "completion", shell).Output()
		err = errors.Join(err, runErr, os.WriteFile(filepath.Join(dir, "completions", "ccidscope."+shell), script, 0o644))
	}
	return err
}

func goCommand(env []string, args ...string) *exec.Cmd {
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(append(os.Environ(), "CGO_ENABLED=0"), env...), os.Stderr
	return cmd
}

type target struct{ version, system, arch string }

// build returns the paths of the files that it has made in out.
func (t target) build(common, stage, out string) ([]string, error) {
	name := fmt.Sprintf("ccidscope_%s_%s_%s", t.version, t.system, t.arch)
	// The archive's root holds one directory, so that unpacking it scatters nothing.
	root := filepath.Join(stage, name)
	dir := filepath.Join(root, name)
	if err := os.CopyFS(dir, os.DirFS(common)); err != nil {
		return nil, err
	}
	compile := goCommand([]string{"GOOS=" + t.system, "GOARCH=" + t.arch},
		"build", "-trimpath", "-ldflags", "-s -w -X main.version="+t.version, "-o", dir+string(filepath.Separator), "./cmd/ccidscope")
	if err := compile.Run(); err != nil {
		return nil, fmt.Errorf("building for %s/%s: %w", t.system, t.arch, err)
	}
	archive, pack := filepath.Join(out, name+".tar.gz"), packTar
	if t.system == "windows" {
		archive, pack = filepath.Join(out, name+".zip"), packZip
	}
	file, err := os.Create(archive)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(pack(file, root), file.Close()); err != nil || t.system != "linux" {
		return []string{archive}, err
	}
	config, err := filepath.Abs("internal/cmd/release/nfpm.yaml")
	if err != nil {
		return nil, err
	}
	deb := filepath.Join(out, fmt.Sprintf("ccidscope_%s_%s.deb", t.version, t.arch))
	packDeb := goCommand([]string{"VERSION=" + t.version, "ARCH=" + t.arch}, "run", nfpm, "package", "--config", config, "--target", deb)
	packDeb.Dir = dir
	return []string{archive, deb}, packDeb.Run()
}

func packTar(w io.Writer, root string) error {
	zipped := gzip.NewWriter(w)
	archive := tar.NewWriter(zipped)
	return errors.Join(archive.AddFS(os.DirFS(root)), archive.Close(), zipped.Close())
}

func packZip(w io.Writer, root string) error {
	archive := zip.NewWriter(w)
	return errors.Join(archive.AddFS(os.DirFS(root)), archive.Close())
}

func writeChecksums(paths []string, to string) error {
	var list strings.Builder
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		fmt.Fprintf(&list, "%x  %s\n", sha256.Sum256(data), filepath.Base(path))
	}
	fmt.Print(&list)
	return os.WriteFile(to, []byte(list.String()), 0o644)
}
