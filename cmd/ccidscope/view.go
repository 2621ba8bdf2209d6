package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/ui"
)

// viewCommand is the root command, which takes a file and nothing else.
func (a *app) viewCommand() *cobra.Command {
	var flags timelineFlags
	cmd := &cobra.Command{
		Use:   "ccidscope FILE",
		Short: "A protocol analyzer for smart-card readers",
		Long: `ccidscope shows what was said between a host, a smart-card reader and a card, what went
wrong and whose fault it was, and what changed since the last firmware.

With a file and no command it opens the terminal UI, or decodes if the output is not a terminal.

The exit status is 0 when done, 1 if check or diff has found something, and 2 for bad usage
or an input that is unreadable, damaged or without smart-card traffic.`,
		Example: `  ccidscope capture.pcapng
  ccidscope check pcscd.log
  ccidscope diff old.pcap new.pcap`,
		Args:                       cobra.ArbitraryArgs,
		SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				a.status = statusError
				cmd.SetOut(a.stderr)
				return cmd.Help()
			}
			if _, err := os.Stat(args[0]); err != nil && args[0] != pipeline.Stdin {
				if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
					return usageError(cmd, fmt.Errorf("%q is neither a file nor a command; did you mean %s?", args[0], near[0]))
				}
			}
			if a.wantsUI(&flags, args) {
				return a.view(cmd, &flags, args[0])
			}
			return a.decode(cmd, &flags, args)
		},
	}
	flags.register(cmd)
	return cmd
}

// wantsUI reports whether there is one input, a terminal to show it on, and no flag that asks for printed output.
func (a *app) wantsUI(flags *timelineFlags, args []string) bool {
	printed := flags.format != report.Text || flags.verbose || flags.all
	return !printed && isTerminal(a.stdout) && os.Getenv("TERM") != "dumb" && !expand(args).several
}

func (a *app) view(cmd *cobra.Command, flags *timelineFlags, path string) error {
	plan, err := flags.plan(a, cmd)
	if err != nil {
		return err
	}
	if stdin, ok := a.stdin.(*os.File); ok && path == pipeline.Stdin && isTerminal(stdin) {
		// Typed input and the UI's keys cannot share a terminal.
		return a.decode(cmd, flags, []string{path})
	}
	in, err := pipeline.Open(path, a.stdin)
	if err == nil {
		defer in.Close()
		err = ui.Run(ui.Config{
			Title: filepath.Base(inputName(path)),
			// Without reading ahead, all decoding is on a goroutine whose panic restores the terminal.
			Source:  in.Input,
			Options: plan.trace, Filter: plan.filter.String(), ShowSecrets: flags.showSecrets,
			Live: in.Live, NoColor: a.color == "never",
		})
	}
	if err != nil {
		a.fail(path, err)
	}
	return nil
}
