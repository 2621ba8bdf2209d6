package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/capture/serialport"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/sniff"
)

// defaultBaud is where a GemCore reader starts, and a tap can follow it from there.
const defaultBaud = 9600

type sniffFlags struct {
	timelineFlags
	config                     sniff.Config
	parity, dataBits, stopBits string
	list, ui                   bool
}

func (f *sniffFlags) register(cmd *cobra.Command) {
	flags, c := cmd.Flags(), &f.config
	flags.SortFlags = false
	flags.StringVar(&c.Port, "port", "", "tap one `port` that is wired to both directions")
	flags.StringVar(&c.HostPort, "host-port", "", "tap the `port` that is wired to what the host sends")
	flags.StringVar(&c.ReaderPort, "reader-port", "", "tap the `port` that is wired to what the reader sends")
	flags.StringVar(&c.Proxy, "proxy", "", "stand between the driver and the reader on this `port`")
	flags.StringVar(&c.Link, "link", "", "the `path` that a proxy creates for the driver to open")
	flags.BoolVar(&f.list, "list", false, "list the serial ports")
	flags.IntVar(&c.Line.Baud, "baud", defaultBaud, "the line's `speed` at first; serial CCID readers use 115200")
	addChoice(cmd, flags, &f.dataBits, "data-bits", "the bits in a character", "8", "7")
	addChoice(cmd, flags, &f.parity, "parity", "the parity bit", "none", "even", "odd")
	addChoice(cmd, flags, &f.stopBits, "stop-bits", "the stop bits", "1", "2")
	flags.StringVarP(&c.File, "write", "w", "", "save the raw bytes, secrets included, to a pcapng `file`")
	flags.BoolVar(&c.Overwrite, "force", false, "let -w overwrite a file")
	flags.BoolVar(&f.ui, "ui", false, "show the timeline in the terminal UI")
	f.timelineFlags.register(cmd)
}

// check refuses flags that do not go together.
func (f *sniffFlags) check(cmd *cobra.Command) error {
	c, given := &f.config, cmd.Flags().Changed
	for _, name := range []string{"port", "host-port", "reader-port", "proxy", "link", "write"} {
		if given(name) && cmd.Flag(name).Value.String() == "" {
			return fmt.Errorf("--%s needs a name, and got an empty one", name)
		}
	}
	modes := []bool{f.list, c.Port != "", c.HostPort != "" || c.ReaderPort != "", c.Proxy != "" || c.Link != ""}
	switch chosen := len(slices.DeleteFunc(modes, func(on bool) bool { return !on })); {
	case chosen == 0:
		return errors.New("sniff needs --port, or --host-port and --reader-port, or --proxy and --link; --list names the ports")
	case chosen > 1:
		return errors.New("choose only one of --port, --host-port with --reader-port, --proxy with --link, and --list")
	case (c.HostPort == "") != (c.ReaderPort == ""):
		return errors.New("--host-port and --reader-port go together; for a single port, use --port")
	case (c.Proxy == "") != (c.Link == ""):
		return errors.New("--proxy and --link go together: the reader's port, and the path that the driver opens in its place")
	case f.list && (c.File != "" || f.ui):
		return errors.New("--list captures nothing, so it does not go with -w or --ui")
	case c.Line.Baud <= 0:
		return fmt.Errorf("--baud needs a speed above 0, and got %d", c.Line.Baud)
	case c.File == pipeline.Stdin:
		return errors.New("-w needs the name of a file: standard output has the timeline")
	case c.Overwrite && c.File == "":
		return errors.New("--force is for the file of -w, and there is none")
	case f.ui && (given("format") || f.verbose):
		return errors.New("--format and -v are for printing, so they do not go with --ui")
	}
	return nil
}

func (f *sniffFlags) line() serialport.Line {
	return serialport.Line{
		Baud:     f.config.Line.Baud,
		DataBits: int(f.dataBits[0] - '0'),
		Parity:   map[string]serialport.Parity{"even": serialport.EvenParity, "odd": serialport.OddParity}[f.parity],
		StopBits: int(f.stopBits[0] - '0'),
	}
}
