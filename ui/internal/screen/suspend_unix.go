//go:build unix

package screen

import (
	"os"
	"os/signal"
	"syscall"
	"time"
)

// stopDelay is how long a stop may take to come. It never does where no shell has job control.
const stopDelay = 300 * time.Millisecond

// suspend does what Ctrl-Z does on a terminal that is not raw: it stops the whole pipeline.
func (t *Terminal) suspend() {
	t.app.Suspend(func() {
		resumed := make(chan os.Signal, 1)
		signal.Notify(resumed, syscall.SIGCONT)
		defer signal.Stop(resumed)
		if syscall.Kill(0, syscall.SIGTSTP) != nil {
			return
		}
		select {
		case <-resumed:
		case <-time.After(stopDelay):
		}
	})
	t.screen.Sync()
}
