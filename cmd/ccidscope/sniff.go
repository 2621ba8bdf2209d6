package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/capture/serialport"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/internal/sniff"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui"
)

// waitingNotices is how many notices wait for a blocked standard error. Any more are dropped.
const waitingNotices = 16

func (a *app) sniffCommand() *cobra.Command {
	var flags sniffFlags
	cmd := &cobra.Command{
		Use:   "sniff",
		Short: "Watch a serial reader live, with a tap or a proxy",
		Long: `Print the timeline of a serial line as it happens, until Ctrl-C.

A tap listens on one or two spare ports and never writes. It starts at --baud and follows
GemCore's Configure SIO Line. A proxy needs no wiring: the driver opens --link in place of the
reader's port, and its speed and stop bits are passed on.`,
		Example: `  ccidscope sniff --list
  ccidscope sniff --proxy /dev/ttyUSB0 --link /tmp/reader -w session.pcapng
  ccidscope sniff --host-port /dev/ttyUSB0 --reader-port /dev/ttyUSB1 --baud 115200
  ccidscope sniff --port /dev/ttyUSB0 --ui`,
		Args: needs("its ports as flags, such as --port", 0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.sniff(cmd, &flags) },
	}
	flags.register(cmd)
	return cmd
}

func (a *app) sniff(cmd *cobra.Command, flags *sniffFlags) error {
	if err := flags.check(cmd); err != nil {
		return usageError(cmd, err)
	}
	plan, err := flags.plan(a, cmd)
	switch {
	case err != nil:
		return err
	case flags.list:
		return a.listPorts()
	case flags.ui && !isTerminal(a.stdout):
		return usageError(cmd, errors.New("--ui needs a terminal, and the output is not one"))
	}
	config := flags.config
	config.Line, config.Transport = flags.line(), plan.trace.Transport

	ctx, stop := untilSignal(cmd.Context())
	defer stop()
	if flags.ui {
		return a.sniffInUI(ctx, config, ui.Config{Options: plan.trace, Filter: string(flags.filter), ShowSecrets: flags.showSecrets})
	}
	return a.sniffAndPrint(ctx, config, plan)
}

// untilSignal returns a context that ends when the program is asked to. Under nohup, a hang-up does not ask.
func untilSignal(parent context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(parent, signals...)
}

func (a *app) listPorts() error {
	ports, err := serialport.List()
	if err != nil {
		return err
	}
	if len(ports) == 0 {
		tell(a.stderr, "no serial ports: plug an adapter in")
		return nil
	}
	return a.print(strings.Join(ports, "\n") + "\n")
}

// tell writes a line that is no error.
func tell(stderr io.Writer, text string) {
	fmt.Fprintf(stderr, "ccidscope: %s\n", decode.Printable(text))
}

func (a *app) sniffInUI(ctx context.Context, config sniff.Config, view ui.Config) error {
	session, err := sniff.Start(ctx, config)
	if err != nil {
		return err
	}
	view.Title, view.Source, view.Live = decode.Printable(config.String()), session, true
	err = cmp.Or(unlessQuiet(ui.Run(view)), session.Close())
	tell(a.stderr, sniffOutcome(&config, session, err))
	return err
}

func (a *app) sniffAndPrint(ctx context.Context, config sniff.Config, plan timelinePlan) error {
	// A closed output must give an error, and not kill a proxy under its driver.
	signal.Ignore(syscall.SIGPIPE)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	a.stderr = sniff.NewOutlet(a.stderr, ctx.Done(), func(error) {})
	notices := make(chan string, waitingNotices)
	config.Notices = func(text string) {
		select {
		case notices <- text:
		default:
		}
	}
	config.Notices(sniffGreeting(&config))
	session, err := sniff.Start(ctx, config)
	if err != nil {
		return err
	}
	told := make(chan struct{})
	go func() {
		defer close(told)
		for text := range notices {
			tell(a.stderr, text)
		}
	}()

	onlyPrints := config.File == "" && config.Proxy == ""
	out := sniff.NewOutlet(a.stdout, ctx.Done(), func(err error) {
		if onlyPrints {
			stop()
		} else if ctx.Err() == nil {
			config.Notices(fmt.Sprintf("the timeline can no longer be printed (%v), and the capture goes on", err))
		}
	})
	printErr, err := printLive(session, plan, pipeline.Output(out))
	// A pager that has stopped reading, or a terminal that has hung up, is no failure.
	if onlyPrints && !errors.Is(printErr, sniff.ErrStalled) && !errors.Is(printErr, syscall.EIO) {
		err = cmp.Or(err, printErr)
	}
	err = cmp.Or(err, session.Close())
	stop()
	close(notices)
	<-told
	if !isBrokenPipe(err) {
		tell(a.stderr, sniffOutcome(&config, session, err))
	}
	return err
}

// printLive reads the session to its end, even if the output fails.
func printLive(session *sniff.Session, plan timelinePlan, out io.Writer) (printErr, captureErr error) {
	_, headerErr := io.WriteString(out, plan.header(false))
	timeline := plan.timeline(out, "")
	session.Idle = timeline.Flush
	for e, err := range trace.Events(session, plan.trace) {
		if captureErr = err; err == nil {
			// The timeline keeps its first error, which Close returns.
			_ = timeline.Add(e)
		}
	}
	return cmp.Or(headerErr, timeline.Close()), unlessQuiet(captureErr)
}

// unlessQuiet drops the complaint about an input without traffic: a line may well be idle.
func unlessQuiet(err error) error {
	if _, quiet := errors.AsType[*trace.NoTrafficError](err); quiet {
		return nil
	}
	return err
}

func sniffGreeting(config *sniff.Config) string {
	text := fmt.Sprintf("%v at %v", config, config.Line)
	if config.Proxy != "" {
		text += " until the driver sets the line"
	}
	if config.File != "" {
		text += ", saving to " + config.File
	}
	return text + "; Ctrl-C stops"
}

func sniffOutcome(config *sniff.Config, session *sniff.Session, failure error) string {
	received := report.Plural(session.Received(), "byte") + " received"
	switch {
	case failure != nil:
	case session.Received() == 0 && config.Proxy != "":
		return received + ": the driver has to open " + config.Link + " in place of the port"
	case session.Received() == 0:
		return received + ": if the reader was in use, check the tap's ground and receive leads"
	case config.File != "":
		return received + " and saved to " + config.File + ", with any secrets in the clear"
	}
	return received
}
