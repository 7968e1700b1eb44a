C     MIXED MODES, POWERS, AND THE INTRINSICS OF EVERY TYPE
      COMPLEX Z,W,ZA(2)
      DOUBLE PRECISION D,E(2)
      LOGICAL P,Q
      POLY(X,K) = X**K - K/2 + AREA
      AREA = 1.5
      I = 7
      J = -2
      WRITE (6,10) I/J,MOD(I,J),I**2/J*J,2**J,J**3,-2**2,ISIGN(I,J),
     1 IDIM(J,I),MAX0(I,J,3),MIN1(2.7,3.1),IFIX(-2.9),NINT(-2.5),IABS(J)
   10 FORMAT (1X,13I5)
      WRITE (6,20) I/2*1.5,1.5*I/2,2.**J,4.**.5,2.**3**2,POLY(2.,3),
     1 AMOD(-7.5,2.),AINT(-2.7),AMAX0(I,J),SIGN(2.,0.),DIM(5.,1.5),
     2 ATAN2(-1.,-2.),TANH(.3),ALOG10(250.),ERF(.4),GAMMA(4.5),1.E1,
     3 1.5
   20 FORMAT (1X,6F12.6)
      Z = (1.5,-2.)
      W = CMPLX(-3.,.25)
      N = -3
      ZA(2) = Z*W - 2
      ZA(1) = CMPLX(AIMAG(ZA(2)),REAL(ZA(2)))
      Z = CMPLX(AIMAG(Z),REAL(Z))
      WRITE (6,20) ZA,Z/W,Z**2,Z**N,Z**W,CSQRT(W),CSQRT(-Z),CEXP(Z),
     1 CLOG(W),CSIN(Z),CCOS(Z),CONJG(Z),CABS(Z),2./Z
      D = 1.D0/3
      E(2) = DSQRT(D) + SNGL(D)
      E(1) = DMAX1(D,DEXP(D),DBLE(I)/9)
      WRITE (6,30) D,E,DSIGN(D,-1.D0),DMOD(7.D0,D*4.5),IDINT(E(1)*10)
   30 FORMAT (1X,5D18.10,I4)
      P = 1.EQ.I .OR. .NOT.J.GT.0 .AND. Z.NE.W
      Q = P .NEQV. 2.5.LE.AREA
      WRITE (6,40) P,Q,P.EQV..NOT.Q
   40 FORMAT (1X,3L2)
      END
