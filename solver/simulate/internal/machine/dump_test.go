package machine

import "testing"

func TestDump(t *testing.T) {
	x := New(layoutOf(t, `
[places]
queue = 0
channel = 1
sent = 0
[transitions]
arrive = { out = ["queue"], inhibit = { queue = 2 }, rate = 1, semantics = "race" }
send = { in = ["queue", "channel"], out = ["channel", "sent"], delay = 1 }
keep = { in = ["sent"], weight = 3 }
lose = { in = ["sent"] }
`), true)
	x.Reset(1, 1)
	x.Run(Forever, 4)
	const want = `
on arrive goto 2
on send goto 11
  2  test channel >= 1 else miss
  3  test queue == 0 else miss
  4  leaf of 1 firings
       start send
       change channel -1
       change send +1
       count inflow of queue +1
       count firings of arrive +1
       count starts of send +1
 11  test queue == 0 else miss
 12  choose 0.75:13 0.25:miss
 13  test sent == 0 else miss
 14  leaf of 2 firings
       change channel +1
       change send -1
       count inflow of channel +1
       count inflow of sent +1
       count firings of send +1
       count firings of keep +1
`
	if got := "\n" + x.Dump(); got != want {
		t.Errorf("got%s", got)
	}
}

func TestDumpOfLinesRatesAndTokens(t *testing.T) {
	x := New(layoutOf(t, `
semantics = "race"
[places]
"line[1]" = { ordered = true, tokens = 2 }
"line[2]" = { ordered = true, tokens = 1 }
[transitions]
turn = { in = ["line[1]"], out = ["line[2]"], rate = "2 * sqrt(line[2])" }
leave = { in = ["line[2]"], delay = 1 }
[measures]
late = "exceeds(line[1] + line[2], 1)"
`), true)
	x.Reset(1, 1)
	x.Run(Forever, 1)
	const want = `
on turn goto 2
  2  token 2 of line none:miss line[1]:3 line[2]:miss
  3  leaf of 1 firings
       change line[1] -1
       change line[2] +1
       count the clocks of turn
       evaluate sqrt($1)
       multiply out the rate of turn
       take 1 from line
       line up 1 of line[2]
       move 1 from line[1] 1 to line[2]
       count inflow of line[2] +1
       count firings of turn +1
`
	if got := "\n" + x.Dump(); got != want {
		t.Errorf("got%s", got)
	}
}
