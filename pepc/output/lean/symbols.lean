/-! Signs of polynomials on a range, and induction over a loop. -/
section
variable {𝕜 : Type u} [OrderedField 𝕜] {𝔼 : Type v} [InnerSpace 𝕜 𝔼] {p : Int} (A : Atoms 𝔼 p)

/-- The polynomial is positive, or without `strict` not negative. -/
def Sign (strict : Bool) (r : Poly) : Prop := 0 ≤ r.eval A.number ∧ (strict = true → Positive A r)

def Signs : List (Bool × Poly) → Prop
  | [] => True
  | (strict, r) :: rest => Sign A strict r ∧ Signs rest

theorem noSigns : Signs A [] := trivial
theorem Sign.const (c : Rat) (h : decide (0 < c.num) = true) : Sign A true (.const c) :=
  have positive : Positive A (.const c) := by
    rw [Positive, Poly.eval, ofRat, Lean.Grind.Field.div_eq_mul_inv]
    exact Lean.Grind.OrderedRing.mul_pos (Lean.Grind.OrderedRing.pos_intCast_of_pos _ (of_decide_eq_true h))
      (Lean.Grind.Field.IsOrdered.inv_pos_iff.mpr (Lean.Grind.OrderedRing.pos_natCast_of_pos _ c.den_pos))
  ⟨Lean.Grind.Preorder.le_of_lt positive, fun _ => positive⟩
theorem Sign.square (r : Poly) : Sign A false (r.mul r) :=
  ⟨by rw [Poly.eval_mul, ← Lean.Grind.Semiring.pow_two]; exact Lean.Grind.OrderedRing.sq_nonneg, nofun⟩
theorem Sign.split (r : Poly) {claim : Prop} (above : Sign A false r → claim) (below : Sign A false r.neg → claim) : claim :=
  (Std.le_total (a := 0) (b := r.eval A.number)).elim (fun h => above ⟨h, nofun⟩)
    fun h => below ⟨Poly.eval_neg r A.number ▸ Lean.Grind.OrderedAdd.neg_nonneg_iff.mpr h, nofun⟩

variable {A} {s t : Bool} {a b : Poly} {gs : List (Bool × Poly)}
theorem Sign.and (h : Sign A s a) (rest : Signs A gs) : Signs A ((s, a) :: gs) := ⟨h, rest⟩
theorem Sign.weak (h : Sign A s a) : Sign A false a := ⟨h.1, nofun⟩
theorem Sign.positive (h : Sign A true a) : Positive A a := h.2 rfl
theorem Sign.mul (ha : Sign A s a) (hb : Sign A s b) : Sign A s (a.mul b) := by
  rw [Sign, Positive, Poly.eval_mul]
  exact ⟨Lean.Grind.OrderedRing.mul_nonneg ha.1 hb.1, fun h => Lean.Grind.OrderedRing.mul_pos (ha.2 h) (hb.2 h)⟩
theorem Sign.over (ha : Sign A s a) (hb : Sign A t b) : Nonneg A (.num (.frac (.poly a) (.poly b))) := by
  show 0 ≤ a.eval A.number / b.eval A.number
  rw [Lean.Grind.Field.div_eq_mul_inv]; exact Lean.Grind.OrderedRing.mul_nonneg ha.1 (Lean.Grind.Field.IsOrdered.inv_nonneg_iff.mpr hb.1)
theorem Sign.face (h : Sign A s a) {claim : Prop} (inside : Sign A true a → claim) (on : a.eval A.number = 0 → claim) : claim :=
  (Lean.Grind.PartialOrder.le_iff_lt_or_eq.mp h.1).elim (fun l => inside ⟨h.1, fun _ => l⟩) fun e => on e.symm
theorem onFace (h : a.eval A.number = 0) (e : Form) : Nonneg A (.mul (.poly a) e) := by
  simp only [Nonneg, Form.eval, Num.eval, h, Lean.Grind.Semiring.zero_mul, Std.le_refl]

variable (A)
theorem gap_eq (low high : Num) (r : Poly)
    (h : ((high.sub low).ratio.bottom.same I && (high.sub low).ratio.top.same r) = true) :
    r.eval A.number = high.eval A - low.eval A := by
  have ⟨bottom, top⟩ := Bool.and_eq_true_iff.mp h
  have unit := (Poly.eval_same bottom A.number).trans (Poly.eval_I _)
  rw [← Poly.eval_same top, (high.sub low).ratio_is A (unit ▸ Lean.Grind.Field.zero_ne_one.symm), unit, Lean.Grind.Semiring.one_mul]; rfl

theorem Sign.ofLe (low high : Num) (r : Poly) (order : low.eval A ≤ high.eval A)
    (h : ((high.sub low).ratio.bottom.same I && (high.sub low).ratio.top.same r) = true) : Sign A false r :=
  ⟨gap_eq A low high r h ▸ Lean.Grind.OrderedAdd.sub_nonneg_iff.mpr order, nofun⟩

theorem Sign.ofLt (low high : Num) (r : Poly) (order : low.eval A < high.eval A)
    (h : ((high.sub low).ratio.bottom.same I && (high.sub low).ratio.top.same r) = true) : Sign A true r :=
  have positive : 0 < r.eval A.number := gap_eq A low high r h ▸ Lean.Grind.OrderedAdd.sub_pos_iff.mpr order
  ⟨Lean.Grind.Preorder.le_of_lt positive, fun _ => positive⟩

/-- With the given polynomials in place of the variables. -/
noncomputable def Poly.compose (r : Poly) : List (Bool × Poly) → Poly :=
  r.rec (fun c _ => .const c) fun _ _ a b gs => gs.rec O fun g rest _ => (a rest).add (g.2.mul (b gs))

/-- No coefficient is negative, and with `strict` some term has only positive factors. -/
def Poly.shows : Poly → Bool → List (Bool × Poly) → Bool
  | .const c, strict, _ => decide (0 < c.num) || (!strict && (c.num == 0))
  | .step _ _, _, [] => false
  | .step a b, strict, g :: rest => (a.shows strict rest && b.shows false (g :: rest))
    || (strict && g.1 && a.shows false rest && b.shows true (g :: rest))

theorem Sign.composed (r : Poly) (strict : Bool) (gs : List (Bool × Poly)) (known : Signs A gs)
    (h : r.shows strict gs = true) : Sign A strict (r.compose gs) := by
  induction r generalizing strict gs with
  | const c =>
    simp only [Poly.shows, Bool.or_eq_true, Bool.and_eq_true] at h
    obtain h | ⟨weak, zero⟩ := h
    · exact ⟨(Sign.const A c h).1, fun _ => (Sign.const A c h).positive⟩
    · obtain rfl : c = 0 := Rat.num_eq_zero.mp (eq_of_beq zero)
      exact ⟨Std.le_of_eq (Poly.eval_O _).symm, fun h => by simp [h] at weak⟩
  | step a b ha hb =>
    obtain _ | ⟨⟨s, g⟩, rest⟩ := gs
    · cases h
    show Sign A strict ((a.compose rest).add (g.mul (b.compose ((s, g) :: rest))))
    simp only [Poly.shows, Bool.or_eq_true, Bool.and_eq_true] at h
    rw [Sign, Positive, Poly.eval_add]
    obtain ⟨x, y⟩ | ⟨⟨⟨_, (rfl : s = true)⟩, x⟩, y⟩ := h
    · have ⟨first, positive⟩ := ha _ _ known.2 x
      have second := (known.1.weak.mul (hb _ _ known y)).1
      unfold Positive at positive; clear ha hb x y known; grind only
    · have first := (ha _ _ known.2 x).1
      have second := (known.1.mul (hb _ _ known y)).positive
      unfold Positive at second; clear ha hb x y known; grind only

theorem Sign.of (strict : Bool) (r : Poly) (known : Signs A gs) (written : Poly)
    (h : (written.shows strict gs && (written.compose gs).same r) = true) : Sign A strict r := by
  have ⟨shown, same⟩ := Bool.and_eq_true_iff.mp h
  have := Sign.composed A written strict gs known shown
  rwa [Sign, Positive, Poly.eval_same same] at this

theorem cast_le (a b : Int) (h : a ≤ b) : (a : 𝕜) ≤ (b : 𝕜) :=
  Lean.Grind.OrderedAdd.sub_nonneg_iff.mp (Lean.Grind.Ring.intCast_sub (α := 𝕜) b a ▸ Lean.Grind.OrderedRing.nonneg_intCast_of_nonneg _ (by omega))

theorem cast_affine (a j b e : Int) (h : e = a * j + b) : (a : 𝕜) * (j : 𝕜) + (b : 𝕜) = (e : 𝕜) := by
  rw [h, Lean.Grind.Ring.intCast_add, Lean.Grind.Ring.intCast_mul]

theorem power_nat (r : 𝕜) (n : Nat) (e : Int) (h : e = n) : r ^ n = r ^ e := by rw [h, Lean.Grind.Field.zpow_natCast]

theorem power_split (r : 𝕜) (m : Int) (n : Nat) (e : Int) (h : 0 ≤ m ∧ e = m + n) : r ^ m * r ^ n = r ^ e := by
  obtain ⟨m, rfl⟩ := Int.eq_ofNat_of_zero_le h.1
  rw [h.2, ← Int.natCast_add, Lean.Grind.Field.zpow_natCast, Lean.Grind.Field.zpow_natCast, Lean.Grind.Semiring.pow_add]

theorem power_nonneg {r : 𝕜} (hr : 0 ≤ r) (m : Int) (h : 0 ≤ m) : 0 ≤ r ^ m := by
  obtain ⟨m, rfl⟩ := Int.eq_ofNat_of_zero_le h
  rw [Lean.Grind.Field.zpow_natCast]
  induction m with
  | zero => rw [Lean.Grind.Semiring.pow_zero]; exact Lean.Grind.OrderedRing.zero_le_one
  | succ m ih => rw [Lean.Grind.Semiring.pow_succ]; exact Lean.Grind.OrderedRing.mul_nonneg (ih (Int.natCast_nonneg m)) hr

theorem induct (P : Int → Prop) (last : Int) (entry : P 0) (step : ∀ j, 0 ≤ j → j + 1 ≤ last → P j → P (j + 1))
    (h : 0 ≤ last) : P last := by
  have (n : Nat) : n ≤ last → P n := by
    induction n with
    | zero => exact fun _ => entry
    | succ n ih => exact fun h => step n (by omega) h (ih (by omega))
  obtain ⟨n, rfl⟩ := Int.eq_ofNat_of_zero_le h
  exact this n (Int.le_refl _)

end
