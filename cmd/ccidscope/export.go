package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/internal/export"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
)

type exportFlags struct {
	traceFlags
	output, link string
	format       export.Format
	level        levelFlag
	filter       filterFlag
}

func (a *app) exportCommand() *cobra.Command {
	var flags exportFlags
	cmd := &cobra.Command{
		Use:   "export INPUT -o OUT",
		Short: "Write a reader's traffic without its secrets, to share or to replay",
		Long: `Write the traffic of an input's readers, and nothing of other devices, as:

  pcapng    every message, as USB transfers or serial chunks        .pcapng .pcap
  gsmtap    card traffic, for Wireshark's SIM dissector             .gsmtap .gsmtap.pcap
  hex       a hex trace of messages, or with --level apdu of APDUs  .hex
  scriptor  a script that sends the same commands to a card         .scriptor .apdu

Secrets are overwritten unless --show-secrets is given. That is best effort: look before you share.`,
		Example: `  ccidscope export capture.pcapng -o reader-only.pcapng
  ccidscope export pcscd.log --level apdu --filter 'apdu.sw != 0x9000' -o failures.hex
  ccidscope export capture.pcapng --link usb1.5 --format gsmtap -o sim.pcap
  ccidscope export opensc.log --format scriptor -o -`,
		Args: needs("one input", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			options, err := flags.options(cmd, isTerminal(a.stdout))
			if err != nil {
				return err
			}
			return a.export(cmd.Context(), args[0], flags.output, options)
		},
	}
	cmd.Flags().StringVarP(&flags.output, "output", "o", "", "the `file` to write, or - for standard output")
	addChoice(cmd, cmd.Flags(), &flags.format, "format", "the output's format", auto, export.Pcapng, export.GSMTAP, export.Hex, export.Scriptor)
	cmd.Flags().StringVar(&flags.link, "link", "", "export only the reader on the link with this `name`, such as usb1.5")
	addChoice(cmd, cmd.Flags(), &flags.level, "level", "choose messages, or whole exchanges as gsmtap and scriptor always do", frameLevel, apduLevel)
	flags.filter.register(cmd)
	flags.traceFlags.register(cmd)
	cmd.Flag("show-secrets").Usage = "do not overwrite PINs, keys and card numbers; the file gets mode 0600"
	return cmd
}

func (f *exportFlags) options(cmd *cobra.Command, toTerminal bool) (options export.Options, err error) {
	format, level := f.format, f.level
	if format == auto {
		format = formatOfName(f.output)
	}
	switch {
	case f.output == "":
		err = errors.New("export needs -o with the file to write, or - for standard output")
	case format == auto:
		err = fmt.Errorf("-o %s does not tell the format: add --format pcapng, gsmtap, hex or scriptor", f.output)
	case f.output == pipeline.Stdin && toTerminal && !format.IsText():
		err = fmt.Errorf("%s is not text, and the output is a terminal: name a file with -o", format)
	case !format.HoldsFrames() && cmd.Flags().Changed("level") && level == frameLevel:
		err = fmt.Errorf("%s holds whole exchanges, so it does not go with --level frame", format)
	case !format.HoldsFrames():
		level = apduLevel
	}
	if err != nil {
		return options, usageError(cmd, err)
	}
	options = export.Options{Format: format, Trace: f.traceFlags.options(level.level()), Link: f.link, ShowSecrets: f.showSecrets}
	options.Filter, err = f.filter.compile()
	return options, err
}

// formatOfName returns auto for a name that tells no format. Whoever names a .pcap wants the
// traffic for Wireshark or tcpdump, which go by the contents, and not the card's part of it alone.
func formatOfName(path string) export.Format {
	name := strings.ToLower(filepath.Base(path))
	switch extension := filepath.Ext(name); {
	case extension == ".gsmtap", extension == ".pcap" && strings.Contains(name, "gsmtap"):
		return export.GSMTAP
	case extension == ".pcapng", extension == ".pcap":
		return export.Pcapng
	case extension == ".hex":
		return export.Hex
	case extension == ".scriptor", extension == ".apdu":
		return export.Scriptor
	}
	return auto
}

// statOf returns what a path leads to, which for - is stream, or nil.
func statOf(path string, stream *os.File) (info fs.FileInfo) {
	if path != pipeline.Stdin {
		info, _ = os.Stat(path)
	} else if stream != nil {
		info, _ = stream.Stat()
	}
	return info
}

func (a *app) export(ctx context.Context, input, output string, options export.Options) error {
	stdin, _ := a.stdin.(*os.File)
	stdout, _ := a.stdout.(*os.File)
	from, to := statOf(input, stdin), statOf(output, stdout)
	// A terminal or a socket may well be both, and nothing is overwritten.
	if os.SameFile(from, to) && from.Mode()&(fs.ModeCharDevice|fs.ModeSocket) == 0 {
		return fmt.Errorf("the output is the input, %s, which is never overwritten: choose another name", inputName(input))
	}
	in, err := pipeline.Open(input, a.stdin)
	if err != nil {
		a.fail(input, err)
		return nil
	}
	defer in.Close()

	var result export.Result
	// By another name, such as /dev/stdout, standard output is still not a file to replace.
	if output == pipeline.Stdin || os.SameFile(to, statOf(pipeline.Stdin, stdout)) {
		output = "standard output"
		result, err = exportTo(pipeline.Output(a.stdout), input, in, options)
	} else {
		result, err = a.exportToFile(ctx, output, input, in, options)
	}
	if err != nil {
		return err
	}
	a.reportExport(input, output, &result)
	return nil
}

func (a *app) exportToFile(ctx context.Context, output, input string, in *pipeline.Input, options export.Options) (export.Result, error) {
	// Opening a pipe waits for its reader, and leaves nothing for a signal to clean up.
	if info, err := os.Stat(output); err != nil || info.Mode().IsRegular() {
		var stop context.CancelFunc
		ctx, stop = untilSignal(ctx)
		defer stop()
	}
	destination, err := export.Create(output, options.ShowSecrets)
	if err != nil {
		return export.Result{}, err
	}
	defer destination.Discard()
	progress := a.progress(1)
	defer progress.Stop()
	defer progress.Watch(input, in)()
	var result export.Result
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = exportTo(destination, input, in, options)
		done <- err
	}()
	select {
	case err = <-done:
	case <-ctx.Done():
	}
	// The same Ctrl-C may have ended the program that feeds the input, which then only looks complete.
	if ctx.Err() != nil {
		return export.Result{}, fmt.Errorf("interrupted\nNothing was written to %s", output)
	}
	if err == nil {
		err = destination.Commit()
	}
	if err != nil && destination.IsFile() {
		err = fmt.Errorf("%w\nNothing was written to %s", err, output)
	}
	return result, err
}

func exportTo(w io.Writer, input string, in *pipeline.Input, options export.Options) (export.Result, error) {
	out := bufio.NewWriterSize(w, 256<<10)
	// The writer keeps its first error, which the last Flush returns.
	in.Idle = func() { _ = out.Flush() }
	result, err := export.Run(out, in, options)
	if err == nil {
		return result, out.Flush()
	}
	_, writeErr := out.Write(nil)
	return result, cmp.Or(writeErr, fmt.Errorf("%s: %w", inputName(input), err))
}

func (a *app) reportExport(input, output string, result *export.Result) {
	for _, omitted := range result.Omitted {
		tell(a.stderr, "left out: "+omitted)
	}
	if result.Holes {
		tell(a.stderr, "the filter took messages out, so decoding the export may find faults that are only those holes")
	}
	if result.Unrecognised > 0 {
		tell(a.stderr, fmt.Sprintf("decoding the export will miss %s: without descriptors, it takes sound commands to tell a reader; --format hex has no such need",
			report.Plural(result.Unrecognised, "message")))
	}
	if result.InputErr != nil {
		a.fail(input, fmt.Errorf("%w\nThe %s before the damage went to %s, which is well formed", result.InputErr, report.Plural(result.Rows, "row"), output))
	}
}
