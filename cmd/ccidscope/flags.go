package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/trace"
)

// choice is a flag that takes one of a few words.
type choice[Word ~string] struct {
	value *Word
	words []string
}

func (c choice[Word]) String() string { return string(*c.value) }

func (c choice[Word]) Type() string { return "name" }

func (c choice[Word]) Set(word string) error {
	if word = strings.ToLower(word); !slices.Contains(c.words, word) {
		return fmt.Errorf("must be one of %s", strings.Join(c.words, ", "))
	}
	*c.value = Word(word)
	return nil
}

// addChoice adds a flag that takes one of words, the first by default, and completes them in a shell.
func addChoice[Word ~string](cmd *cobra.Command, flags *pflag.FlagSet, value *Word, name, usage string, words ...Word) {
	c := choice[Word]{value: value}
	for _, word := range words {
		c.words = append(c.words, string(word))
	}
	*value = words[0]
	flags.Var(c, name, usage+": "+strings.Join(c.words, ", "))
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp))
}

const auto = "auto"

// traceFlags are the flags of every command that decodes: the overrides of inference, and masking.
type traceFlags struct {
	reader, exchange, protocol, transport string
	showSecrets                           bool
}

func (f *traceFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	transports := []string{auto}
	for t := trace.CCID; t <= trace.GemPC430; t++ {
		transports = append(transports, t.String())
	}
	addChoice(cmd, flags, &f.reader, "reader", "the reader whose escapes and error codes apply", append([]string{auto}, ccid.VendorNames()...)...)
	addChoice(cmd, flags, &f.exchange, "exchange", "the CCID exchange level", auto, "character", "tpdu", "short", "extended")
	addChoice(cmd, flags, &f.protocol, "protocol", "the card's protocol", auto, "t0", "t1")
	addChoice(cmd, flags, &f.transport, "transport", "the protocol between host and reader", transports...)
	flags.BoolVar(&f.showSecrets, "show-secrets", false, "do not mask PINs, keys and card numbers")
}

// options returns what the flags say, for events of that level.
func (f *traceFlags) options(level trace.Level) trace.Options {
	options := trace.Options{Level: level}
	// "auto" is no name, so it leaves each of these unknown.
	options.Vendor, _ = ccid.VendorByName(f.reader)
	options.Exchange, _ = ccid.ParseLevel(f.exchange)
	options.Protocol = map[string]trace.Protocol{"t0": trace.T0, "t1": trace.T1}[f.protocol]
	for t := trace.CCID; t <= trace.GemPC430; t++ {
		if t.String() == f.transport {
			options.Transport = t
		}
	}
	return options
}

// levelFlag is --level.
type levelFlag string

const frameLevel, apduLevel levelFlag = "frame", "apdu"

func (l levelFlag) level() trace.Level {
	if l == apduLevel {
		return trace.APDULevel
	}
	return trace.FrameLevel
}

// filterFlag is --filter.
type filterFlag string

func (f *filterFlag) register(cmd *cobra.Command) {
	cmd.Flags().StringVar((*string)(f), "filter", "", "keep only the rows that match an `expression`, such as 'apdu.sw != 0x9000'")
}

// compile returns nil if there is no filter.
func (f filterFlag) compile() (*filter.Filter, error) {
	if strings.TrimSpace(string(f)) == "" {
		return nil, nil
	}
	compiled, err := filter.Compile(string(f))
	if syntax, ok := errors.AsType[*filter.SyntaxError](err); ok {
		return nil, fmt.Errorf("--filter: %w\n%s", err, syntax.Caret())
	}
	return compiled, err
}
