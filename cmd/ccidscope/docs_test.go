//go:build unix

package main

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/internal/tracetest"
)

// shownCommand matches a command in a code block, also behind a prompt, a pipe or a YAML list's dash.
var shownCommand = regexp.MustCompile(`(?m)^(?: {2,}(?:- )?|\$ |)(?:.*\| )?(?:ccidscope|go run \./cmd/ccidscope)( .*)$`)

// shownCommands returns the arguments of the commands in a page's code blocks.
func shownCommands(page string) (commands []string) {
	fenced := false
	for line := range strings.Lines(page) {
		if strings.HasPrefix(line, "```") {
			fenced = !fenced
		} else if match := shownCommand.FindStringSubmatch(line); match != nil && (fenced || strings.HasPrefix(line, "  ")) {
			commands = append(commands, match[1])
		}
	}
	return commands
}

// standIns are the samples behind the file names that the docs make up.
var standIns = map[string]string{
	"capture.pcapng": "pcaps/twin-t1-faults.usb-split.pcap", "captures/a.pcap": "pcaps/twin-t0.pcap", "raw.pcap": "pcaps/usb-pinpad.pcap",
	"old.pcap": "pcaps/twin-t1.pcap", "old2.pcap": "pcaps/twin-t1-seed7.pcap", "new.pcap": "pcaps/twin-t1-regress.pcap",
	"golden/a.pcap": "pcaps/twin-t1.pcap", "baseline/a.pcap": "pcaps/twin-t1-seed7.pcap", "candidate/a.pcap": "pcaps/twin-t1-regress.pcap",
	"pcscd.log": "logs/twin-t1-resync.pcscd.log.gz", "opensc.log": "logs/usb-qemu-cac.opensc.log.gz",
}

func layOutStandIns(t *testing.T) string {
	dir := t.TempDir()
	err := errors.Join(os.Symlink(tracetest.Path(""), filepath.Join(dir, "testdata")), os.WriteFile(filepath.Join(dir, "reader.ignore"), []byte("tlv.9F36\n"), 0o600))
	for name, sample := range standIns {
		path := filepath.Join(dir, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.Symlink(tracetest.Path(sample), path))
	}
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestCommandsInTheDocsRun(t *testing.T) {
	pages, _ := filepath.Glob(docs + "/*.md")
	var commands []string
	for _, path := range append(pages, "../../README.md") {
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		commands = append(commands, shownCommands(string(page))...)
	}
	root := new(app).rootCommand()
	for _, cmd := range append(root.Commands(), root) {
		commands = append(commands, shownCommands(cmd.Example)...)
	}
	if len(commands) < 50 {
		t.Fatalf("only %d commands were found", len(commands))
	}
	dir := layOutStandIns(t)
	slices.Sort(commands)
	for _, args := range slices.Compact(commands) {
		// These need a reader or a terminal, so only their flags are tried.
		if strings.Contains(args, "sniff") || strings.Contains(args, "--ui") {
			args, _, _ = strings.Cut(args, "#")
			args += " --help"
		}
		// The regression job's script gives its directory as $1.
		cmd := exec.Command("sh", "-c", "test=pin; ccidscope"+args, "sh", ".")
		stdin, err := os.Open(filepath.Join(dir, "capture.pcapng"))
		if err != nil {
			t.Fatal(err)
		}
		var stderr strings.Builder
		cmd.Dir, cmd.Stdin, cmd.Stderr = dir, stdin, &stderr
		err = cmd.Run()
		stdin.Close()
		judges := strings.HasPrefix(args, " check") || strings.HasPrefix(args, " diff")
		if err != nil && !(judges && cmd.ProcessState.ExitCode() == statusFound) {
			t.Errorf("ccidscope%s: %v\n%s", args, err, &stderr)
		}
	}
}

// The README's sample of output must be what its command prints. A line of "..." stands for any lines.
func TestOutputInTheDocsIsTrue(t *testing.T) {
	session := regexp.MustCompile("(?s)```console\n\\$ ccidscope ([^\n]*)\n(.*?)```")
	t.Chdir("../..")
	found := 0
	for _, path := range []string{"README.md", "docs/regression.md"} {
		page, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range session.FindAllStringSubmatch(string(page), -1) {
			found++
			var out strings.Builder
			run(strings.Fields(match[1]), nil, &out, io.Discard)
			for stretch := range strings.SplitSeq(match[2], "...\n") {
				if !strings.Contains(out.String(), stretch) {
					t.Errorf("%s: ccidscope %s does not print\n%s", path, match[1], stretch)
				}
			}
		}
	}
	if found < 2 {
		t.Errorf("only %d samples of output were found", found)
	}
}

// The program in the docs must build outside the module, where internal packages are out of reach.
func TestTheLibraryExampleRuns(t *testing.T) {
	page, err := os.ReadFile(docs + "/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, program, _ := strings.Cut(string(page), "```go\n")
	program, _, _ = strings.Cut(program, "```")
	path := filepath.Join(t.TempDir(), "main.go")
	if err := os.WriteFile(path, []byte(program), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command("go", "run", path, tracetest.Path("pcaps/twin-t1-regress.pcap")).CombinedOutput()
	if err != nil || !strings.Contains(string(out), "6A88") {
		t.Errorf("%v: %s", err, out)
	}
}
