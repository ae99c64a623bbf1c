/-! Square roots as symbols. An identity then needs to hold only where the square of each is its radicand. -/
section
variable {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} [InnerSpace 𝕜 𝔼] {p : Int} {A : Atoms 𝔼 p} {test : Poly → Bool}

/-- `a` and `b` of `a + x * b`, where `x` is variable `i` and has this square. The variables of `r` start at `first`. -/
noncomputable def Poly.halves (i : Nat) (square r : Poly) : Nat → Poly × Poly :=
  r.rec (fun c _ => (.const c, O)) fun _ _ a b first =>
    (a (first + 1)).rec fun even odd => (b first).rec fun c d => (Nat.beq first i).rec
      (even.add ((Poly.var first).mul c), odd.add ((Poly.var first).mul d)) (even.add (square.mul d), odd.add c)

theorem Poly.eval_halves {ρ : Nat → 𝕜} {i : Nat} {square : Poly} (h : ρ i * ρ i = square.eval ρ) (r : Poly) (first : Nat) :
    r.eval (fun n => ρ (n + first)) = (halves i square r first).1.eval ρ + ρ i * (halves i square r first).2.eval ρ := by
  induction r generalizing first with
  | const c => show ofRat c = ofRat c + ρ i * O.eval ρ; rw [eval_O]; grobner
  | step a b ha hb =>
    have moved : later (fun n => ρ (n + first)) = fun n => ρ (n + (first + 1)) := funext fun n => congrArg ρ (by omega)
    have unfolded : halves i square (step a b) first = (halves i square a (first + 1)).rec fun even odd =>
      (halves i square b first).rec fun c d => (Nat.beq first i).rec
        (even.add ((var first).mul c), odd.add ((var first).mul d)) (even.add (square.mul d), odd.add c) := rfl
    rw [eval, moved, ha, hb, unfolded, Nat.zero_add]
    clear ha hb moved unfolded
    generalize halves i square a (first + 1) = x, halves i square b first = y
    obtain ⟨even, odd⟩ := x
    obtain ⟨c, d⟩ := y
    cases same : Nat.beq first i
    · simp only [eval_add, eval_mul, eval_var]; grobner
    · simp only [eval_add, eval_mul, Nat.eq_of_beq_eq_true same]; grobner

noncomputable def withRoot (i : Nat) (square : Poly) (test : Poly → Bool) (r : Poly) : Bool :=
  test (Poly.halves i square r 0).1 && test (Poly.halves i square r 0).2

theorem Vanishing.root (z : Vanishing A.number test) (i : Nat) (square : Poly) {e : Num} (same : Gap A e (.poly square) O)
    (h : A.number i ^ 2 = e.eval A) : Vanishing A.number (withRoot i square test) := fun r passes => by
  have ⟨even, odd⟩ := Bool.and_eq_true_iff.mp passes
  have := Poly.eval_halves ((Lean.Grind.Semiring.pow_two _).symm.trans (h.trans same.eq)) r 0
  rwa [z _ even, z _ odd, Lean.Grind.Semiring.mul_zero, Lean.Grind.Semiring.add_zero] at this

theorem lt_of_squares {x y : 𝕜} (sign : 0 ≤ x) (h : x < y) : x * x < y * y :=
  Lean.Grind.Preorder.lt_of_le_of_lt (Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_left (Lean.Grind.Preorder.le_of_lt h) sign)
    (Lean.Grind.OrderedRing.mul_lt_mul_of_pos_right h (Lean.Grind.Preorder.lt_of_le_of_lt sign h))

theorem Sign.dominant {s t : Bool} {a : Poly} (ha : Sign A t a) (b : Poly) (h : Sign A s ((a.mul a).add (b.mul b).neg)) :
    Sign A s (a.add b) := by
  have larger := lt_of_squares (y := -b.eval A.number) ha.1
  simp only [Sign, Positive, Poly.eval_add, Poly.eval_neg, Poly.eval_mul] at h ⊢
  generalize a.eval A.number = x, b.eval A.number = y at h larger
  have same : x + y = 0 → x * x + -(y * y) = 0 := fun _ => by clear h larger; grobner
  rw [Lean.Grind.Ring.neg_mul, Lean.Grind.Ring.mul_neg, Lean.Grind.AddCommGroup.neg_neg] at larger
  generalize x * x = c, y * y = d at h larger same
  clear ha; grind only

theorem root_is {sqrt : 𝕜 → 𝕜} (meaning : ∀ t, 0 ≤ t → 0 ≤ sqrt t ∧ sqrt t ^ 2 = t) (x y : 𝕜) (sign : 0 ≤ y) (h : y * y = x) :
    y = sqrt x := by
  have ⟨own, square⟩ := meaning x (h ▸ Lean.Grind.OrderedRing.mul_nonneg sign sign)
  rw [Lean.Grind.Semiring.pow_two] at square
  exact Std.le_antisymm
    (Lean.Grind.LinearOrder.le_of_not_lt fun less => Lean.Grind.Preorder.ne_of_lt (lt_of_squares own less) (square.trans h.symm))
    (Lean.Grind.LinearOrder.le_of_not_lt fun less => Lean.Grind.Preorder.ne_of_lt (lt_of_squares sign less) (h.trans square.symm))

end
