package main

import "github.com/spf13/cobra"

// viewCommand is the root command, which takes a file and nothing else.
func (a *app) viewCommand() *cobra.Command {
	var flags timelineFlags
	cmd := &cobra.Command{
		Use:   "ccidscope FILE",
		Short: "A protocol analyzer for smart-card readers",
		Long: `ccidscope shows what was said between a host, a smart-card reader and a card, what went
wrong and whose fault it was, and what changed since the last firmware.

With a file and no command it opens the terminal UI, or decodes if the output is not a terminal.`,
		Example: `  ccidscope capture.pcapng
  ccidscope check pcscd.log
  ccidscope diff old.pcap new.pcap`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				a.status = statusError
				cmd.SetOut(a.stderr)
				return cmd.Help()
			}
			return a.decode(cmd, &flags, args)
		},
	}
	flags.register(cmd)
	return cmd
}
