//go:build linux

// Bench makes large traces from the samples, and times ccidscope and tshark side by side on them.
// Run it from the root of the repository. It prints the tables of docs/performance.md.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	// turns is how often the benchmark capture plays its recording.
	turns         = 1000
	smallCaptures = 200
)

var (
	runs    = flag.Int("runs", 9, "runs of each command, of which the median counts")
	noPeer  = flag.Bool("no-tshark", false, "leave tshark out")
	noTen   = flag.Bool("no-scale", false, "leave out the traces of ten times the size, which take 2 GB of disk")
	against = flag.String("against", "", "time this commit's build and the working tree's in turns, and nothing else")
)

func main() {
	flag.Parse()
	dir, err := os.MkdirTemp("", "ccidscope-bench")
	if err != nil {
		log.Fatal(err)
	}
	b := &bench{dir: dir}
	b.run()
	os.RemoveAll(dir)
	if b.err != nil {
		log.Fatal(b.err)
	}
}

// bench is one run. After its first error, the steps do nothing.
type bench struct {
	dir string
	err error
}

// cost is what a command took.
type cost struct {
	wall, processor time.Duration
	megabytes       int64
}

func (c cost) String() string { return fmt.Sprintf("%.3f s, %d MB", c.wall.Seconds(), c.megabytes) }

func (b *bench) run() {
	tool := filepath.Join(b.dir, "ccidscope")
	b.measure(1, []string{"go", "build", "-o", tool, "./cmd/ccidscope"})
	if *against != "" {
		b.compareWithCommit(tool, *against)
		return
	}
	if !*noPeer {
		b.compare(tool)
	}
	b.scale(tool)
}

func (b *bench) compare(tool string) {
	big := b.generate("big.pcap", usbCapture, turns)
	tshark := func(path string, more ...string) []string {
		return append([]string{"tshark", "-n", "-r", path, "-d", "usbccid.subdissector,iso7816", "-Y", "usbccid"}, more...)
	}
	row := func(name string, target int, ours, theirs cost) {
		if b.err == nil {
			fmt.Printf("| %s | %v | %v | %.0f | %d |\n", name, ours, theirs, float64(theirs.wall)/float64(ours.wall), target)
		}
	}
	fmt.Println("| Command | ccidscope | tshark | Times as fast | Target |\n|---|---|---|---|---|")
	plain := b.measure(*runs, tshark(big), []string{tool, "decode", "--all", big}, []string{tool, "check", big})
	row("`decode --all`", 20, plain[1], plain[0])
	row("`check`", 30, plain[2], plain[0])
	row("`decode --all -v --format jsonl`", 20,
		b.measure(*runs, []string{tool, "decode", "--all", "-v", "--format", "jsonl", big})[0], b.measure(1, tshark(big, "-T", "ek"))[0])

	var each cost
	small := b.smallCaptures()
	for _, path := range small {
		one := b.measure(1, tshark(path))[0]
		each = cost{wall: each.wall + one.wall, megabytes: max(each.megabytes, one.megabytes)}
	}
	row(fmt.Sprintf("`decode` of %d small captures", len(small)), 200, b.measure(*runs, append([]string{tool, "decode"}, small...))[0], each)
	fmt.Println()
}

// inputs are the large traces, one of each kind.
var inputs = []struct {
	name  string
	write generator
	turns int
}{{"USB capture", usbCapture, turns}, {"Serial capture", serialCapture, turns}, {"pcscd log", pcscdLog, 400}}

func (b *bench) scale(tool string) {
	fmt.Println("| Input | Size | `decode --all` | `check` | `stats` |\n|---|---|---|---|---|")
	for _, input := range inputs {
		for _, times := range []int{1, 10} {
			if times > 1 && *noTen {
				continue
			}
			path := b.generate("scale", input.write, input.turns*times)
			info, err := os.Stat(path)
			if b.err != nil || err != nil {
				return
			}
			costs := b.measure(max(*runs/times, 3), []string{tool, "decode", "--all", path}, []string{tool, "check", path}, []string{tool, "stats", path})
			fmt.Printf("| %s | %d MB | %v | %v | %v |\n", input.name, info.Size()/1e6, costs[0], costs[1], costs[2])
		}
	}
}

// measure runs each command n times with its output discarded. The commands take turns, so that a busy spell
// of the machine falls on all of them. It returns their median times and their highest peaks of resident memory.
func (b *bench) measure(n int, commands ...[]string) []cost {
	costs, walls := make([]cost, len(commands)), make([][]time.Duration, len(commands))
	for range n {
		for i, args := range commands {
			one := b.once(args)
			walls[i], costs[i].megabytes = append(walls[i], one.wall), max(costs[i].megabytes, one.megabytes)
		}
	}
	for i := range costs {
		slices.Sort(walls[i])
		costs[i].wall = walls[i][n/2]
	}
	return costs
}

func (b *bench) once(args []string) cost {
	if b.err != nil {
		return cost{}
	}
	var stderr strings.Builder
	cmd, start := exec.Command(args[0], args[1:]...), time.Now()
	cmd.Stderr = &stderr
	// The traces hold faults, so check exits with 1.
	if err := cmd.Run(); err != nil && !(args[1] == "check" && cmd.ProcessState.ExitCode() == 1) {
		b.err = fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, &stderr)
		return cost{}
	}
	return cost{
		wall:      time.Since(start),
		processor: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(),
		megabytes: int64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6,
	}
}
