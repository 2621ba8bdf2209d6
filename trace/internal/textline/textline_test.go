package textline_test

import (
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/trace/internal/card"
	"github.com/ccidscope/ccidscope/trace/internal/linktest"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
	"github.com/ccidscope/ccidscope/trace/internal/textline"
)

func TestRead(t *testing.T) {
	const poll, serialPoll = "> 65 00000000 00 01 000000", "> 03 06 65 00000000 00 01 000000 lrc"
	asked := linktest.NewReader()
	command := asked.Event("> 00 B0 00 00 00")
	asked.Cards.At(0).TakeAPDU(command, card.Fragment{Data: command.Bytes.Data})

	for _, c := range []struct {
		line      string
		context   textline.Context
		kind      capture.Kind
		transport msg.Transport
	}{
		{poll, textline.Context{}, capture.Bulk, msg.CCID},
		{"> 01 11", textline.Context{}, capture.Bulk, msg.GemPC430},
		{serialPoll, textline.Context{}, capture.Serial, 0},
		{"< 50 03", textline.Context{}, capture.Interrupt, 0},
		{"< " + linktest.T0ATR, textline.Context{}, capture.ATR, 0},
		{"> FF 10 96 lrc", textline.Context{}, capture.PPS, 0},
		{"> 00 C1 01 FE lrc", textline.Context{}, capture.Block, 0},
		{"> 00 B0 00 00 02", textline.Context{}, capture.APDU, 0},
		{"> 11 22", textline.Context{}, capture.Serial, 0},
		{"<", textline.Context{}, capture.Frame, 0},

		{"<", textline.Context{Transport: msg.CCID}, capture.Bulk, 0},
		{"> 11 22", textline.Context{Transport: msg.CCID}, capture.Bulk, 0},
		{serialPoll, textline.Context{Transport: msg.CCID}, capture.Serial, 0},
		{serialPoll, textline.Context{Transport: msg.CCID, InMessage: true}, capture.Bulk, 0},
		{poll, textline.Context{Transport: msg.GBP}, capture.Serial, 0},
		{poll, textline.Context{InFrame: true}, capture.Serial, 0},
		{"> 00 B0 00 00 02", textline.Context{InNoise: true}, capture.Serial, 0},
		{"> 11 22", textline.Context{Only: msg.CCID}, capture.Bulk, msg.CCID},
		{poll, textline.Context{Only: msg.TLP224}, capture.Serial, 0},
		{"< 50 03", textline.Context{Cards: asked.Cards}, capture.APDU, 0},
	} {
		if c.context.Cards == nil {
			c.context.Cards = linktest.NewReader().Cards
		}
		var line capture.Record
		line.Dir, line.Data = linktest.Line(c.line)
		if got, want := textline.Read(&line, c.context), (textline.Reading{Kind: c.kind, Transport: c.transport}); got != want {
			t.Errorf("%s in %+v is %+v, want %+v", c.line, c.context, got, want)
		}
	}
}
