package layers_test

import (
	"bytes"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
	"github.com/ccidscope/ccidscope/internal/layers"
)

// verifyOnSerialLine is VERIFY with the PIN "12", in a T=1 block, in an XfrBlock, in a serial frame.
func verifyOnSerialLine() *layers.Row {
	block := decodetest.Hex("00 00 07 00 20 00 80 02 31 32")
	frame := append(decodetest.Hex("03 06 6F 0B000000 00 01 000000"), append(block, decode.XOR(block))...)
	frame = append(frame, decode.XOR(frame))
	return &layers.Row{
		Dir:   decode.FromHost,
		Bytes: decode.Bytes{Data: frame, Mask: decode.Mask{}.With(len(frame)-4, len(frame))},
		T1:    &iso7816.T1Step{Action: iso7816.T1Sends},
		Detail: &layers.Detail{Layout: layers.Layout{
			Framing: layers.SerialFraming, Body: layers.CCIDBody, Content: layers.BlockContent, Part: layers.WholePart,
			CardAt: 10, CardEnd: 21, App: new(cardapp.Session).Context(block[3:]),
		}},
	}
}

func TestEachLayerIsDescribed(t *testing.T) {
	r := verifyOnSerialLine()
	var tree decode.Tree
	r.Describe(&tree, "")
	decodetest.Sound(t, &tree, len(r.Bytes.Data))
	decodetest.NoGaps(t, &tree)
	decodetest.Field(t, &tree, "ccid.bMessageType", "6F", "XfrBlock")
	decodetest.Field(t, &tree, "t1.len", "7", "")
	decodetest.Field(t, &tree, "apdu.ins", "20", "VERIFY")
	if r.Proto() != "ccid" || r.Layer() != "t1" || len(r.Unframed().Data) != 21 {
		t.Errorf("proto %s, layer %s, message %s", r.Proto(), r.Layer(), r.Unframed())
	}
}

func TestRedactingKeepsEachLRCAsItWas(t *testing.T) {
	for _, damage := range []byte{0x00, 0x40} {
		r := verifyOnSerialLine()
		r.Bytes.Data[len(r.Bytes.Data)-1] ^= damage
		frame := r.Redacted()
		if bytes.Contains(frame, []byte("12")) || decode.XOR(frame) != damage || decode.XOR(frame[12:len(frame)-1]) != 0 {
			t.Errorf("with the frame's LRC off by %02X, the copy is % X", damage, frame)
		}
	}
}

func TestASummarySplitsAtTheEndOfItsCommand(t *testing.T) {
	apdu := decodetest.Hex("00 B0 00 00 02")
	r := layers.Row{Kind: layers.APDU, Bytes: decode.Bytes{Data: apdu}, Detail: &layers.Detail{
		Text:   "one" + layers.Arrow + "two",
		Layout: layers.Layout{Content: layers.APDUContent, CardEnd: 5, AnswerAt: 5, ResponseAt: 5, App: new(cardapp.Session).Context(apdu)},
	}}
	command, outcome := r.SplitSummary(false)
	if outcome != layers.Arrow+r.Text || command+outcome != string(r.AppendSummary(nil, false)) || r.Name() != "READ BINARY" {
		t.Errorf("%s splits into %q and %q", r.Name(), command, outcome)
	}
}
