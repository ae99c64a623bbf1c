/-! A coefficient with square roots is enclosed between rationals. Its product with a vector is then nearly a rational
multiple, and that nearness is one more inequality. -/
section
variable {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} [InnerSpace 𝕜 𝔼]

theorem ofRat_nonneg {c : Rat} (h : 0 ≤ c) : (0 : 𝕜) ≤ ofRat c := by
  rw [ofRat, Lean.Grind.Field.div_eq_mul_inv]
  exact Lean.Grind.OrderedRing.mul_nonneg (Lean.Grind.OrderedRing.nonneg_intCast_of_nonneg _ (Rat.num_nonneg.mpr h))
    (Lean.Grind.Field.IsOrdered.inv_nonneg_iff.mpr Lean.Grind.OrderedRing.natCast_nonneg)

theorem ofRat_le {a b : Rat} (h : a ≤ b) : (ofRat a : 𝕜) ≤ ofRat b :=
  Lean.Grind.OrderedAdd.sub_nonneg_iff.mp (ofRat_sub (α := 𝕜) b a ▸ ofRat_nonneg (Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr h))

theorem ofRat_pos {c : Rat} (h : 0 < c) : (0 : 𝕜) < ofRat c := by
  refine (Lean.Grind.PartialOrder.le_iff_lt_or_eq.mp (ofRat_nonneg (Rat.le_of_lt h))).resolve_right fun zero => ?_
  have := ofRat_mul (α := 𝕜) c c⁻¹
  rw [Rat.mul_inv_cancel _ (Rat.ne_of_gt h), Poly.ofRat_one, ← zero, Lean.Grind.Semiring.zero_mul] at this
  exact Lean.Grind.Field.zero_ne_one this.symm

/-- `x` lies between `low` and `high`. -/
def Within (x : 𝕜) (low high : Rat) : Prop := ofRat low ≤ x ∧ x ≤ ofRat high

namespace Within
variable {x y : 𝕜} {a b c d : Rat}
theorem nat (n : Nat) : Within (OfNat.ofNat n : 𝕜) n n := ⟨Std.le_of_eq (ofNat_eq n).symm, Std.le_of_eq (ofNat_eq n)⟩
theorem int (n : Int) : Within (n : 𝕜) n n := ⟨Std.le_of_eq (intCast_eq n).symm, Std.le_of_eq (intCast_eq n)⟩
theorem named (h : Within y a b) (same : x = y) : Within x a b := same ▸ h
theorem widen (h : Within x a b) (c d : Rat) (wider : decide (c ≤ a ∧ b ≤ d) = true) : Within x c d :=
  have ⟨low, high⟩ := decide_eq_true_iff.mp wider
  ⟨Std.le_trans (ofRat_le low) h.1, Std.le_trans h.2 (ofRat_le high)⟩
theorem add (hx : Within x a b) (hy : Within y c d) : Within (x + y) (a + c) (b + d) := by
  rw [Within, ofRat_add, ofRat_add]; exact ⟨Lean.Grind.OrderedAdd.add_le_add hx.1 hy.1, Lean.Grind.OrderedAdd.add_le_add hx.2 hy.2⟩
theorem neg (h : Within x a b) : Within (-x) (-b) (-a) := by
  rw [Within, ofRat_neg, ofRat_neg, Lean.Grind.OrderedAdd.neg_le_iff, Lean.Grind.OrderedAdd.neg_le_iff (a := x), Lean.Grind.AddCommGroup.neg_neg, Lean.Grind.AddCommGroup.neg_neg]
  exact h.symm
theorem sub (hx : Within x a b) (hy : Within y c d) : Within (x - y) (a + -d) (b + -c) := Lean.Grind.Ring.sub_eq_add_neg x y ▸ hx.add hy.neg

theorem scaled (h : Within x a b) (y : 𝕜) (low : ofRat c ≤ ofRat a * y ∧ ofRat a * y ≤ ofRat d)
    (high : ofRat c ≤ ofRat b * y ∧ ofRat b * y ≤ ofRat d) : Within (x * y) c d :=
  (Std.le_total (a := 0) (b := y)).elim
    (fun s => ⟨Std.le_trans low.1 (Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_right h.1 s),
      Std.le_trans (Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_right h.2 s) high.2⟩)
    fun s => ⟨Std.le_trans high.1 (Lean.Grind.OrderedRing.mul_le_mul_of_nonpos_right h.2 s),
      Std.le_trans (Lean.Grind.OrderedRing.mul_le_mul_of_nonpos_right h.1 s) low.2⟩

theorem mul (hx : Within x a b) (hy : Within y c d) (low high : Rat)
    (h : decide (∀ s ∈ [a, b], ∀ t ∈ [c, d], low ≤ t * s ∧ t * s ≤ high) = true) : Within (x * y) low high := by
  have corner (s) (hs : s ∈ [a, b]) (t) (ht : t ∈ [c, d]) : Within (ofRat t * ofRat s : 𝕜) low high :=
    have ⟨l, u⟩ := of_decide_eq_true h s hs t ht
    ofRat_mul (α := 𝕜) t s ▸ ⟨ofRat_le l, ofRat_le u⟩
  have side (s) (hs : s ∈ [a, b]) : Within (ofRat s * y) low high :=
    Lean.Grind.CommSemiring.mul_comm y _ ▸ hy.scaled _ (corner s hs c (.head _)) (corner s hs d (.tail _ (.head _)))
  exact hx.scaled y (side a (.head _)) (side b (.tail _ (.head _)))

theorem inverse (h : Within x a b) (positive : decide (0 < a) = true) : Within x⁻¹ b⁻¹ a⁻¹ := by
  have reversed {s t : 𝕜} (hs : 0 < s) (order : s ≤ t) : t⁻¹ ≤ s⁻¹ := by
    rw [← Lean.Grind.Semiring.one_mul s⁻¹, Lean.Grind.Field.IsOrdered.le_mul_inv_iff_mul_le _ _ hs,
      ← Lean.Grind.Field.inv_mul_cancel (Lean.Grind.Preorder.ne_of_gt (Lean.Grind.Preorder.lt_of_lt_of_le hs order))]
    exact Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_left order (Lean.Grind.Field.IsOrdered.inv_nonneg_iff.mpr (Std.le_trans (Lean.Grind.Preorder.le_of_lt hs) order))
  have ha : (0 : 𝕜) < ofRat a := ofRat_pos (of_decide_eq_true positive)
  rw [Within, ofRat_inv, ofRat_inv]
  exact ⟨reversed (Lean.Grind.Preorder.lt_of_lt_of_le ha h.1) h.2, reversed ha h.1⟩
theorem inverseOfNegative (h : Within x a b) (negative : decide (0 < -b) = true) : Within x⁻¹ (-(-b)⁻¹) (-(-a)⁻¹) := by
  simpa only [Lean.Grind.Field.inv_neg x, Lean.Grind.AddCommGroup.neg_neg x⁻¹] using (h.neg.inverse negative).neg
theorem div (h : Within (x * y⁻¹) a b) : Within (x / y) a b := Lean.Grind.Field.div_eq_mul_inv x y ▸ h
theorem powZero (x : 𝕜) : Within (x ^ 0) (1 : Nat) (1 : Nat) := (Lean.Grind.Semiring.pow_zero x).symm ▸ nat 1
theorem powSucc {n : Nat} (h : Within (x ^ n * x) a b) : Within (x ^ (n + 1)) a b := Lean.Grind.Semiring.pow_succ x n ▸ h

theorem root {sqrt : 𝕜 → 𝕜} (h : Within x a b) (meaning : ∀ t, 0 ≤ t → 0 ≤ sqrt t ∧ sqrt t ^ 2 = t) (low high : Rat)
    (fits : decide (0 ≤ a ∧ 0 ≤ high ∧ low * low ≤ a ∧ b ≤ high * high) = true) : Within (sqrt x) low high := by
  have ⟨ha, hh, l, u⟩ := decide_eq_true_iff.mp fits
  have ⟨sign, square⟩ := meaning x (Std.le_trans (ofRat_nonneg ha) h.1)
  have ordered {s t : 𝕜} (ht : 0 ≤ t) (order : s * s ≤ t * t) : s ≤ t := Lean.Grind.LinearOrder.le_of_not_lt fun less =>
    Lean.Grind.Preorder.not_ge_of_lt (Lean.Grind.Preorder.lt_of_le_of_lt (Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_left (Lean.Grind.Preorder.le_of_lt less) ht)
      (Lean.Grind.OrderedRing.mul_lt_mul_of_pos_right less (Lean.Grind.Preorder.lt_of_le_of_lt ht less))) order
  rw [Lean.Grind.Semiring.pow_two] at square
  exact ⟨ordered sign (by rw [square, ← ofRat_mul]; exact Std.le_trans (ofRat_le l) h.1),
    ordered (ofRat_nonneg hh) (by rw [square, ← ofRat_mul]; exact Std.le_trans h.2 (ofRat_le u))⟩

/-- The product is nearly that with any number between the same bounds. -/
theorem close (hx : Within x a b) (hy : Within y a b) {t : 𝕜} (ht : Within t c d) (v : 𝔼)
    (h : decide ((b - a) * (b - a) ≤ c) = true) : ‖x • v - y • v‖² ≤ t * ‖v‖² := by
  have expanded : ‖x • v - y • v‖² = (x - y) * (x - y) * ‖v‖² := by
    simp only [sub_inner, InnerSpace.scale_inner, InnerSpace.inner_comm v (_ - _)]; grobner
  have bound := Std.le_trans (ofRat_le (of_decide_eq_true h)) ht.1
  rw [ofRat_mul, ofRat_sub] at bound
  have ⟨low, high⟩ := hx.sub hy
  rw [ofRat_add, ofRat_neg] at low high
  have product := Lean.Grind.OrderedRing.mul_nonneg (Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr low) (Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr high)
  refine expanded ▸ Lean.Grind.OrderedRing.mul_le_mul_of_nonneg_right ?_ (InnerSpace.inner_nonneg v)
  generalize (ofRat a : 𝕜) = a, (ofRat b : 𝕜) = b at bound product
  clear expanded h hx hy ht low high; grind only
end Within

theorem mean (c : 𝕜) (x y : 𝔼) : (1 - c) • x + c • y = x + c • (y - x) := eq_of_close <| Std.le_of_eq <| by
  have (w : 𝔼) : ⟪(1 - c) • x + c • y - (x + c • (y - x)), w⟫ = 0 := by
    simp only [sub_inner, InnerSpace.add_inner, InnerSpace.scale_inner]; grobner
  exact this _
theorem meanReversed (c : 𝕜) (x y : 𝔼) : c • y + (1 - c) • x = x + c • (y - x) := (Lean.Grind.AddCommMonoid.add_comm ..).trans (mean c x y)

end
