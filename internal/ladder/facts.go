package ladder

import (
	"fmt"
	"strconv"
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const unknown = "unknown"

// Fact is one labelled line of a conversation's state.
type Fact struct {
	Label, Value string
	// Changed is set if the step has just altered the value.
	Changed bool
	// Grows is set on the one value that may come to need several lines.
	Grows bool
}

// Facts lists the state after step. The labels and their order depend on the protocol alone.
// previous is the step before in the same conversation; if it is the zero Step, nothing has changed.
func Facts(step, previous Step) []Fact {
	facts := factsOf(&step.State, step.Protocol)
	if previous.Action != 0 {
		for i, before := range factsOf(&previous.State, step.Protocol) {
			facts[i].Changed = facts[i].Value != before.Value
		}
	}
	return facts
}

func factsOf(s *iso7816.T1State, protocol Protocol) []Fact {
	peer := protocol.Peer()
	// The number that a party expects is the one that the other sends next.
	facts := []Fact{
		{Label: "host N(S)", Value: sequence(s.Host)},
		{Label: "host expects N(R)", Value: sequence(s.Card)},
		{Label: peer + " N(S)", Value: sequence(s.Card)},
		{Label: peer + " expects N(R)", Value: sequence(s.Host)},
		{Label: "turn", Value: party(s.Turn, protocol)},
	}
	retries := Fact{Label: "retries", Value: strconv.Itoa(int(s.Retries))}
	if protocol == GBP {
		// GBP has no chaining, no sizes to agree on and no waiting time extension.
		return append(facts, retries)
	}
	return append(facts,
		Fact{Label: "IFSC", Value: size(s.Card)},
		Fact{Label: "IFSD", Value: size(s.Host)},
		Fact{Label: "chain", Value: chain(s), Grows: true},
		retries,
		Fact{Label: "pending WTX", Value: extension(s.WTX)},
		Fact{Label: "waiting time", Value: waitingTime(s.WaitingTime())},
	)
}

func party(dir decode.Direction, protocol Protocol) string {
	switch dir {
	case decode.FromHost:
		return "host"
	case decode.FromReader:
		return protocol.Peer()
	}
	return unknown
}

func sequence(p iso7816.T1Party) string {
	if !p.NSKnown {
		return unknown
	}
	return strconv.Itoa(int(p.NS))
}

func size(p iso7816.T1Party) string {
	if p.IFS == 0 {
		return unknown
	}
	return strconv.Itoa(int(p.IFS))
}

func chain(s *iso7816.T1State) string {
	if s.ChainBlocks < 2 && !s.Chaining() {
		return "none"
	}
	text := decode.AppendCount([]byte(party(s.ChainFrom, T1)+", "), int(s.ChainBlocks), "block")
	text = decode.AppendCount(append(text, ", "...), int(s.ChainBytes), "byte")
	if s.Chaining() {
		return string(text) + " so far"
	}
	return string(text) + " in all"
}

func extension(multiplier uint8) string {
	if multiplier == 0 {
		return "none"
	}
	return fmt.Sprintf("%d x BWT", multiplier)
}

func waitingTime(d time.Duration) string {
	if d == 0 {
		return unknown
	}
	return d.Round(time.Millisecond).String()
}
