package chain

import "testing"

func benchmarkLongRun(b *testing.B, m model) {
	var s *Solution
	for b.Loop() {
		s = must(b)(LongRun(b.Context(), m.Matrix, origin, Options{}))
	}
	if !(s.Error <= DefaultTolerance) {
		b.Fatalf("%s reached only %.2g", s.Method, s.Error)
	}
	b.ReportMetric(float64(s.Iterations), "iterations")
}

func BenchmarkSixStates(b *testing.B) { benchmarkLongRun(b, product(queue(5, 0.9, 1))) }
func BenchmarkKanban4(b *testing.B)   { benchmarkLongRun(b, kanban(4)) }
func BenchmarkTandem511(b *testing.B) { benchmarkLongRun(b, tandem(511)) }
func BenchmarkStiffCube(b *testing.B) { benchmarkLongRun(b, regimes(3, 50, 1e-9, 0.7, 1.2)) }
