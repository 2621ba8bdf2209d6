package ui

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/model"
)

func TestLiveFollowsUntilTheUserScrollsUp(t *testing.T) {
	v, source := viewTapped(t, Config{Source: sampleSource(t, serialSample), Live: true}, model.LiveLimit())
	v.Want("Waiting for smart-card traffic", "LIVE")
	arrive := func(records int) {
		source.let(records)
		v.Settle()
	}
	arrive(60)
	v.wantCursor("60 ")
	arrive(10)
	v.wantCursor("70 ")

	v.Press("k")
	arrive(10)
	v.wantCursor("69 ")
	v.Want("80 rows", "PAUSED")
	v.Press("G")
	arrive(10)
	v.wantCursor("90 ")
	v.Want("LIVE")

	v.Press("r")
	arrive(3)
	v.wantCursor("93 ")
	v.Press("Esc")
	v.answer("f", "dir == host")
	arrive(3)
	v.wantCursor("94 ")
	v.Press("Tab")
	arrive(3)
	v.Want("#94 from the host", "PAUSED")
}

func TestLiveHistoryDropsTheOldestAndSaysSo(t *testing.T) {
	limit := model.Limit{Messages: 5000, Bytes: 8 << 20, Rolling: true}
	v, source := viewTapped(t, Config{Source: looped(t, serialSample, 100), Live: true}, limit)
	source.let(100)
	v.Settle()
	v.Press("e r h")
	v.WantNo("History holds")
	source.let(20000)
	v.Settle()
	first, last := v.viewer.timeline.Messages()
	if last != 20100 || last-first > 2*limit.Messages {
		t.Errorf("messages %d to %d are kept", first, last)
	}
	v.Want(fmt.Sprintf("History holds 5000 messages or 8 MiB: the oldest %d are gone.", first-1), "block 1 of")
	v.Press("Esc g")
	v.Want(fmt.Sprintf("#%d from", first))
	v.Press("a g a E e")
	v.goTo(1)
	v.Want("there is no message 1")
}

// halfRead is a source that is always half way.
type halfRead struct{ capture.Source }

func (halfRead) Progress() (read, size int64) { return 1, 2 }

func TestFileIsUsableWhileItLoads(t *testing.T) {
	v, source := viewTapped(t, Config{Source: halfRead{sampleSource(t, serialSample)}}, model.FileLimit())
	source.let(30)
	v.Settle()
	v.Want("30 rows", "loading █████····· 50%")
	v.wantCursor("1 ")
	v.answer("/", "GET CHALLENGE")
	v.Want("Searching")
	source.let(40)
	v.Settle()
	v.wantCursor("GET CHALLENGE")
}

var errDamaged = errors.New("packet 9 is cut short")

// damaged fails where its source would end.
type damaged struct{ capture.Source }

func (d damaged) Next(r *capture.Record) error {
	if err := d.Source.Next(r); err != io.EOF {
		return err
	}
	return errDamaged
}

func TestLoadErrorIsShownBesideWhatWasDecoded(t *testing.T) {
	v := viewLoaded(t, Config{Source: damaged{sampleSource(t, usbSample)}}, 80, 24)
	v.Want("447 rows", "!! packet 9 is cut short")
	v.Press("r")
	v.Want("!! packet 9 is cut short")
}

func TestFileLimitIsNamed(t *testing.T) {
	history := model.NewHistory(model.Limit{Messages: 5000, Bytes: 8 << 20})
	history.Load(looped(t, serialSample, 100), trace.Options{})
	v := viewHistory(t, history, Config{}, 80, 24)
	v.Settle()
	v.Want("the UI holds 5000 messages or 8 MiB")
	v.wantCursor("1 ")
}
