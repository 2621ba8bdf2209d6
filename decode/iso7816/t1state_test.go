package iso7816

import (
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// t1Play follows a script of blocks, each written as sender, PCB and information field, as in
// ">20AA". A trailing "!" damages the block, and "-" stands for a block from the card that is lost.
func t1Play(state *T1State, script string) (actions []string, found decode.Findings) {
	for word := range strings.FieldsSeq(script) {
		if word == "-" {
			actions = append(actions, state.Lose().Action.String())
			continue
		}
		body := decodetest.Hex(strings.Trim(word, "<>!"))
		data := append([]byte{0, body[0], byte(len(body) - 1)}, body[1:]...)
		data = LRC.Append(data, data)
		if strings.HasSuffix(word, "!") {
			data[len(data)-1] ^= 0x55
		}
		from := decode.FromReader
		if word[0] == '>' {
			from = decode.FromHost
		}
		b := ParseBlock(data)
		var step T1Step
		state.Step(&step, from, &b, &found)
		actions = append(actions, step.Action.String())
	}
	return actions, found
}

// The faultless and recovered cases follow the scenarios of ISO 7816-3, annex A.
func TestT1Scenarios(t *testing.T) {
	long := strings.Repeat("5A", 33)
	for _, c := range []struct{ name, script, actions, findings string }{
		{"I-blocks", ">00A1 <00B1 >40A2 <40B2", "send send send send", ""},
		{"waiting time", ">00A1 <C302 >E302 <00B1", "send ask-wtx grant-wtx send", ""},
		{"card raises IFSC", ">00A1 <C140 >E140 <00B1 >40" + long, "send offer-ifs accept-ifs send send", ""},
		{"host raises IFSD", ">C1FE <E1FE >00A1 <00" + long, "offer-ifs accept-ifs send send", ""},
		{"host chains", ">20A1 <90 >60A1 <80 >00A1 <00B1", "chain acknowledge chain acknowledge end-chain send", ""},
		{"card chains", ">00A1 <20B1 >90 <40B2 >40A2", "send chain acknowledge end-chain send", ""},
		{"damaged command", ">00A1! <81 >00A1 <00B1", "damaged ask-again send send", ""},
		{"damaged answer", ">00A1 <00B1! >81 <00B1 >40A2", "send damaged ask-again send send", ""},
		{"damaged answer and R-block", ">00A1 <00B1! >81! <91 >81 <00B1", "send damaged damaged ask-again ask-again send", ""},
		{"damaged acknowledgement", ">20A1 <90! >81 <90 >40A2 <00B1", "chain damaged ask-again acknowledge end-chain send", ""},
		{"damaged request", ">00A1 <C302! >81 <C302 >E302 <00B1", "send damaged ask-again ask-wtx grant-wtx send", ""},
		{"damaged response", ">C1FE <E1FE! >C1FE <E1FE", "offer-ifs damaged repeat-request accept-ifs", ""},
		{"lost answer", ">00A1 - >81 <00B1", "send lost ask-again send", ""},
		{"damage out of sight", ">00A1 <81 >00A1 <81 >00A1 <00B1", "send reject repeat reject repeat send", "t1.rejected"},
		{"answer refused", ">00A1 <00B1 >81 <00B1 >40A2", "send send reject repeat send", "t1.rejected"},
		{"damage in the tap only", ">00A1 <00B1! >40A2 <40B2", "send damaged send send", ""},
		{"resynchronisation", ">00A1 <00B1 >40A2 - >91 - >91 - >C0 <E0 >00A2 <00B2",
			"send send send lost ask-again lost ask-again lost ask-resynch resynch send send", "t1.resynch"},
		{"host aborts", ">20A1 <90 >C2 <E2 >40A2 <00B1", "chain acknowledge ask-abort abort send send", "t1.abort"},
		{"card aborts", ">20A1 <C2 >E2 <90 >40A2 <00B1", "chain ask-abort abort hand-back send send", "t1.abort"},

		{"card reuses N(S)", ">00A1 <00B1 >40A2 <00B2", "send send send send", "t1.sequence"},
		{"cause reported once", ">40A1 <82 >92 <00B1 >C0 <E0", "send ask-again ask-again send ask-resynch resynch", "t1.sequence t1.resynch"},
		{"over IFSC", ">00" + long + " <82", "send reject", "t1.ifs"},
		{"over IFSD", ">00A1 <00" + long, "send send", "t1.ifs"},
		{"chain ignored", ">20A1 <00B1", "chain send", "t1.unexpected"},
		{"wrong echo", ">C1FE <E120", "offer-ifs accept-ifs", "t1.unexpected"},
		{"card resynchronises", ">00A1 <C0", "send ask-resynch", "t1.unexpected"},
		{"endless retries", strings.Repeat(">00A1 <81 ", 9), "send" + strings.Repeat(" reject repeat", 8) + " reject", "t1.rejected t1.retry-loop"},
	} {
		t.Run(c.name, func(t *testing.T) {
			state := NewT1State(32, false)
			actions, found := t1Play(&state, c.script)
			if got := strings.Join(actions, " "); got != c.actions {
				t.Errorf("actions\n got %s\nwant %s", got, c.actions)
			}
			decodetest.Findings(t, found, strings.Fields(c.findings)...)
		})
	}
}

func TestT1JoinsMidSession(t *testing.T) {
	for _, script := range []string{">40A1 <00B1 >00A2 <40B2", "<60B1 >80 <00B2", ">90 <40B1 >40A1", "<90 >40A1 <00B1", ">E302 <40B1"} {
		var state T1State
		_, found := t1Play(&state, script)
		decodetest.Findings(t, found)
	}
}

func TestT1OutOfStepFromTheStartIsNobodysFaultYet(t *testing.T) {
	var state T1State
	if _, found := t1Play(&state, ">40A1 <82"); len(found) != 1 || found[0].ID != "t1.sequence" || found[0].Side != decode.UnknownSide {
		t.Errorf("found %v", found)
	}
}

func TestT1WaitingTimeExtendsForOneBlock(t *testing.T) {
	state := NewT1State(32, false)
	state.SetBWT(time.Second)
	for _, c := range []struct {
		script string
		want   time.Duration
	}{{">00A1", time.Second}, {"<C303 >E303", 3 * time.Second}, {"<00B1", time.Second}} {
		if t1Play(&state, c.script); state.WaitingTime() != c.want {
			t.Errorf("after %s the waiting time is %v, want %v", c.script, state.WaitingTime(), c.want)
		}
	}
}

func TestT1StepDoesNotAllocate(t *testing.T) {
	blocks := [][]byte{decodetest.Hex("00 00 01 A1 A0"), decodetest.Hex("00 00 02 90 00 92")}
	var found decode.Findings
	allocations := testing.AllocsPerRun(10, func() {
		state := NewT1State(32, false)
		for i, data := range blocks {
			b := ParseBlock(data)
			state.Step(new(T1Step), decode.FromHost+decode.Direction(i), &b, &found)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations in an exchange", allocations)
	}
}
