package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/diff"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui"
)

// diffGCPercent keeps memory close to what the two traces need. They hold few pointers, so collecting often is cheap.
const diffGCPercent = 30

type diffFlags struct {
	traceFlags
	level               levelFlag
	format              report.Format
	ignore, ignoreFiles []string
	baseline            string
	maxSlowdown         float64
	cardOnly, ui        bool
}

func (a *app) diffCommand() *cobra.Command {
	var flags diffFlags
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Say what changed between two traces",
		Long: `Align two conversations and report the exchanges that were changed, added or removed, leaving out
what differs between any two runs. OLD and NEW are files, or directories that are compared file by file.
The exit status is 1 if there is a difference or a slowdown, and 2 if an input cannot be read.`,
		Example: `  ccidscope diff old.pcap new.pcap
  ccidscope diff --card-only capture.pcapng pcscd.log
  ccidscope diff --ignore tlv.9F36 --ignore 'apdu.ins == 0xF2' --baseline old2.pcap old.pcap new.pcap
  ccidscope diff --max-slowdown 1.5 --format junit golden/ candidate/ > report.xml`,
		Args: needs("two inputs", 2, 2),
		RunE: func(cmd *cobra.Command, args []string) error { return a.diff(cmd, &flags, args[0], args[1]) },
	}
	set := cmd.Flags()
	addChoice(cmd, set, &flags.level, "level", "compare whole exchanges, or blocks and retries too", apduLevel, frameLevel)
	addChoice(cmd, set, &flags.format, "format", "the output's format", report.Text, report.JSONL, report.JUnit)
	set.BoolVar(&flags.cardOnly, "card-only", false, "compare ATRs and APDUs alone, as between different kinds of capture")
	set.StringArrayVar(&flags.ignore, "ignore", nil, "leave out a field, or the rows that match a filter (a `rule`; may be repeated)")
	set.StringArrayVar(&flags.ignoreFiles, "ignore-file", nil, "read such rules from a `file`, one a line (may be repeated)")
	set.StringVar(&flags.baseline, "baseline", "", "learn what else varies from a second run of the old firmware, in this `input`")
	set.Float64Var(&flags.maxSlowdown, "max-slowdown", 0, "fail if a command's median latency grows by more than this `factor`, such as 1.5")
	set.BoolVar(&flags.ui, "ui", false, "show both sides in the terminal UI")
	flags.register(cmd)
	return cmd
}

func (f *diffFlags) plan(cmd *cobra.Command) (*diff.Options, error) {
	switch {
	case f.cardOnly && f.level == frameLevel:
		return nil, usageError(cmd, errors.New("--card-only compares APDUs, so it does not go with --level frame"))
	case cmd.Flags().Changed("max-slowdown") && !(f.maxSlowdown >= 1 && f.maxSlowdown <= math.MaxFloat64):
		return nil, usageError(cmd, errors.New("--max-slowdown is a factor of 1 or more, such as 1.5"))
	case f.ui && f.format != report.Text:
		return nil, usageError(cmd, errors.New("--ui does not go with --format"))
	}
	options := &diff.Options{Level: f.level.level(), CardOnly: f.cardOnly, ShowSecrets: f.showSecrets, MaxSlowdown: f.maxSlowdown}
	for _, rule := range f.ignore {
		if err := options.Ignore.Add(rule); err != nil {
			return nil, fmt.Errorf("--ignore %q: %w", rule, err)
		}
	}
	for _, path := range f.ignoreFiles {
		file, err := os.Open(path)
		if err != nil {
			return nil, fmt.Errorf("--ignore-file: %w", err)
		}
		if err := cmp.Or(options.Ignore.Read(file), file.Close()); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return options, nil
}

func (a *app) diff(cmd *cobra.Command, flags *diffFlags, old, new string) error {
	options, err := flags.plan(cmd)
	if err != nil {
		return err
	}
	if old == "" || new == "" {
		return usageError(cmd, errors.New("an input's name is empty"))
	}
	pairs, directories, err := diff.PairFiles(old, new, flags.baseline)
	if err != nil {
		return err
	}
	tuneGC(diffGCPercent)
	if flags.ui {
		if directories || !isTerminal(a.stdout) {
			return usageError(cmd, errors.New("--ui shows two files, and needs a terminal"))
		}
		return a.showComparison(a.compare(pairs[0], flags, options), flags)
	}
	reporter := diff.Reporter{Out: pipeline.Output(a.stdout), Format: flags.format, Colors: a.colors(), Directories: directories}
	for _, files := range pairs {
		name := decode.Printable(files.Name)
		if files.Old.Path == "" || files.New.Path == "" {
			err = a.reportLone(&reporter, name, files)
		} else {
			result := a.compare(files, flags, options)
			if flags.format == report.JSONL {
				// Rows are differences and nothing else.
				for _, remark := range result.TimingRemarks() {
					fmt.Fprintf(a.stderr, "ccidscope: %s: %s\n", inputName(files.New.Path), remark)
				}
			}
			err = reporter.Add(name, result)
		}
		if err != nil {
			return err
		}
	}
	return reporter.Close()
}

func (a *app) showComparison(result *diff.Result, flags *diffFlags) error {
	if !result.Comparable() {
		return nil
	}
	titles := result.Titles()
	return ui.Compare(ui.Comparison{
		Old: titles[0], New: titles[1], Verdict: result.Verdict(),
		Lines: result.Len(), Differing: result.Differing(),
		Line: func(i int) (old, new *trace.Event, details []string) {
			line := result.Line(i)
			for i := range line.Fields {
				details = append(details, line.Fields[i].String())
			}
			return line.Old, line.New, details
		},
		ShowSecrets: flags.showSecrets, NoColor: a.color == "never",
	})
}

func (a *app) reportLone(reporter *diff.Reporter, name string, files diff.Files) error {
	file, change := files.Old, diff.Removed
	if file.Path == "" {
		file, change = files.New, diff.Added
	}
	if a.found(); file.Err != nil {
		a.fail(file.Path, file.Err)
	}
	return reporter.AddLone(name, change)
}

// compare reads the sides at the same time, compares them, and sets the exit status.
func (a *app) compare(files diff.Files, flags *diffFlags, options *diff.Options) *diff.Result {
	in := inputs{files: []pipeline.File{files.Old, files.New}}
	if files.Baseline.Path != "" {
		in.files = append(in.files, files.Baseline)
	}
	var sides [3]*diff.Recording
	next := 0
	// Only writing can fail, and nothing is written.
	_ = eachInput(a, in, func(path string, in *pipeline.Input, _ io.Writer) (*diff.Recording, error) {
		side := diff.NewRecording(inputName(path), options)
		return side, in.Decode(flags.options(options.DecodeLevel()), func(e *trace.Event) error {
			side.Add(e)
			return nil
		})
	}, func(path string, side *diff.Recording, err error) {
		if side == nil {
			side = diff.NewRecording(inputName(path), options)
		}
		side.Err, sides[next] = err, side
		next++
	})
	result := diff.Compare(sides[0], sides[1], sides[2])
	if result.Fails() {
		a.found()
	}
	return result
}
