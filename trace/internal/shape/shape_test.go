package shape_test

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/trace/internal/linktest"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
	"github.com/ccidscope/ccidscope/trace/internal/shape"
)

func TestShapes(t *testing.T) {
	for line, want := range map[string]string{
		"> 65 00000000 00 01 000000":           "begins exact",
		"> 6F 05000000 00 01 000000 00":        "begins",
		"< 65 00000000 00 01 000000":           "",
		"> 65 00000000 40 01 000000":           "",
		"> 03 06 65 00000000 00 01 000000 lrc": "serial",
		"> 03 06 65 00000000 00 01 000000 00":  "",
		"> 42 00 01 11 lrc":                    "serial",
		"< 03 15 16":                           "",
		"< 50 03":                              "interrupt",
		"< 51 00 01 01":                        "interrupt",
		"< 51 00":                              "",
		"> 01 11":                              "gempc430",
		"> 02 11":                              "",
	} {
		var rec capture.Record
		rec.Dir, rec.Data = linktest.Line(line)
		begins, exact := shape.CCID(&rec)
		var got []string
		for _, s := range []struct {
			name string
			has  bool
		}{
			{"begins", begins}, {"exact", exact}, {"serial", shape.IsSerialFrame(rec.Data, msg.UnknownTransport)},
			{"interrupt", shape.IsInterrupt(rec.Data)}, {"gempc430", shape.IsGemPC430Command(&rec)},
		} {
			if s.has {
				got = append(got, s.name)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s looks like %q, want %q", line, got, want)
		}
	}
}

func TestOnlyTheChosenTransportIsLookedFor(t *testing.T) {
	_, block := linktest.Line("> 42 00 01 11 lrc")
	if !shape.IsSerialFrame(block, msg.GBP) || shape.IsSerialFrame(block, msg.TLP224) {
		t.Error("a GBP block should be found unless another transport is chosen")
	}
}
